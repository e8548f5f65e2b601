# This is the plain recurrence of domain.yaml: it has no preference and no bound.
# One kiln fires one load at a time. A load cannot start before it is dry, and every hour
# until it is finished costs its weight.
objects: [load]

state_variables:
  - {name: waiting, type: set, object: load}
  - {name: clock, type: integer}

tables:
  - {name: dry, type: integer, args: [load]}
  - {name: hours, type: integer, args: [load]}
  - {name: weight, type: integer, args: [load]}

transitions:
  - name: fire
    parameters: [{name: next, object: waiting}]
    effect:
      waiting: (remove next waiting)
      clock: (+ (max clock (dry next)) (hours next))
    cost: (+ cost (* (weight next) (+ (max clock (dry next)) (hours next))))

base_cases:
  - [(is_empty waiting)]
