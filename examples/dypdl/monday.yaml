object_numbers: {load: 5}
target: {waiting: [0, 1, 2, 3, 4], clock: 0}
table_values:
  dry: {0: 0, 1: 1, 2: 2, 3: 9, 4: 3}
  hours: {0: 4, 1: 1, 2: 2, 3: 3, 4: 6}
  weight: {0: 1, 1: 5, 2: 2, 3: 4, 4: 3}
