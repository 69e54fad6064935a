# COCO's bbob-constrained: 54 scalable problems, 20,000 evaluations per variable. It needs coco-experiment.
name: bbob_constrained
