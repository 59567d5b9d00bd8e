# Where the myopipe package is. DVC watches it, so that new code reruns the stages that it affects.
package: src/myopipe
