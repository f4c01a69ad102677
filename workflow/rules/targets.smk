# `snakemake NAME` for each study. One whose name is a rule's goes by its key, such as sweeps.paper.

_NAMED = {}
for _study in STUDIES:
    if _study.name:
        _is_taken = _study.name in SNAKEMAKE.rule_names()
        _NAMED.setdefault(_study.key if _is_taken else _study.name, []).append(_study)

for _name, _studies in _NAMED.items():

    rule:
        name:
            SNAKEMAKE.giving_way(_name)
        input:
            files_of_studies(_studies),
