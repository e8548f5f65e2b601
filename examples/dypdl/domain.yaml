# One kiln fires one load at a time. A load cannot start before it is dry, and every hour
# until it is finished costs its weight.
objects: [load]

state_variables:
  - {name: waiting, type: set, object: load}
  - {name: clock, type: integer, preference: less}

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

# No load is finished sooner than if it came next.
dual_bounds:
  - (reduce sum l waiting (* (weight l) (+ (max clock (dry l)) (hours l))))
