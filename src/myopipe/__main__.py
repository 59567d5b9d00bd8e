from myopipe.cli import main

main()
