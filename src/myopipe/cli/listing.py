import inspect


def list_choices() -> None:
    """Show the datasets, models, features and studies."""
    from myopipe.cli.common.options import load_workspace_plugins
    from myopipe.cli.common.printing import print_table
    from myopipe.datasets import DATASETS
    from myopipe.features import catalogue
    from myopipe.models import MODELS, REGRESSORS
    from myopipe.workspace.scaffold import template_folder
    from myopipe.workspace.studies import load_study, study_files

    root = load_workspace_plugins() or template_folder()
    print_table("Datasets", ["name", "what"], ([name, DATASETS[name].title] for name in DATASETS))
    models = ([name, MODELS[name].input, _first_line(MODELS[name])] for name in MODELS)
    print_table("Models", ["name", "input", "what"], models)
    regressors = ([name, REGRESSORS[name].input, _first_line(REGRESSORS[name])] for name in REGRESSORS)
    print_table("Models for continuous targets", ["name", "input", "what"], regressors)
    print_table("Features", ["name", "what"], catalogue.descriptions().items())
    groups = ([name, " ".join(members)] for name, members in catalogue.GROUPS.items())
    print_table("Feature groups", ["name", "features"], groups)
    print_table("Studies", ["name", "what"], ([name, load_study(root, name).title] for name in study_files(root)))


def _first_line(model: type) -> str:
    return inspect.cleandoc(model.__doc__ or "").partition("\n")[0]
