graph [
  directed 1
  node [
    id 0
    label "Ann"
    status "feasible"
    examples 9
    rule "majority"
    errors 0
    identified 0
  ]
  node [
    id 1
    label "Bo"
    status "feasible"
    examples 9
    rule "majority"
    errors 0
    identified 0
  ]
  node [
    id 2
    label "Cy"
    status "feasible"
    examples 9
    rule "majority"
    errors 0
    identified 1
  ]
  node [
    id 3
    label "Di"
    status "infeasible"
    examples 9
  ]
  edge [
    source 0
    target 1
    backbone "certain"
  ]
  edge [
    source 1
    target 2
    backbone "certain"
  ]
]
