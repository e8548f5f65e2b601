"""Builds the model of domain.yaml and monday.yaml with didppy, and dumps it to two files."""

import sys

import didppy as dp

DRY, HOURS, WEIGHT = [0, 1, 2, 9, 3], [4, 1, 2, 3, 6], [1, 5, 2, 4, 3]

model = dp.Model()
load = model.add_object_type(number=len(DRY))
waiting = model.add_set_var(object_type=load, target=list(range(len(DRY))))
clock = model.add_int_resource_var(target=0, less_is_better=True)

for number, (dry, hours, weight) in enumerate(zip(DRY, HOURS, WEIGHT, strict=True)):
    end = dp.max(clock, dry) + hours
    fire = dp.Transition(
        name=f"fire {number}",
        preconditions=[waiting.contains(number)],
        effects=[(waiting, waiting.remove(number)), (clock, end)],
        cost=weight * end + dp.IntExpr.state_cost(),
    )
    model.add_transition(fire)

model.add_base_case([waiting.is_empty()])
model.add_dual_bound(clock * model.add_int_table(WEIGHT)[waiting])
model.dump_to_files(sys.argv[1], sys.argv[2])
