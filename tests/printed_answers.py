"""The set {0, 2} among 3 candidates, in each form that solvers print."""

ANSWERS = {
    "competition": "c 2 remarks\ns SATISFIABLE\nv 1 -2\nv 3 4 0\n",
    "closing-zero": "s SATISFIABLE\nv 1 -2 3\nv 0\n",
    "a-literal-a-line": "s SATISFIABLE\nv 1\nv 3\nv 0\n",
    "log": "restart 1\n17 23\nx2 1\ns SATISFIABLE\nv 1 -2 3 0\n",
    "minisat": "SAT\n1 -2 3 4 0\n",
    "bare": "1 3\n",
    "bits": "o 2\ns OPTIMUM FOUND\nv 1011\n",
    "improving-bits": "o 3\nv 111\no 2\nv 101\ns OPTIMUM FOUND\n",
    "named": "s SATISFIABLE\nv x1 -x2 x3\n",
    "improving": "v x1 x2\nv x3\no 3\nv x1 -x2\nv x3\no 2\ns OPTIMUM FOUND\n",
    "gurobi": "# Objective value = 2\nx1 1\nx2 -0\nx3 0.9999999\nx4 7\n",
    "cbc": "Optimal - objective value 2\n  0 r0 1 0\n  0 x1  1  1\n**  2 x3  1  1\n",
    "cbc-stopped": "Stopped on time - objective value 2\n  0 x1  1  1\n  2 x3  1  1\n",
    "scip": "solution status: optimal solution found\nobjective value: 2\nx1 1 (obj:1)\nx3 1\n",
    "highs": (
        "Model status\nOptimal\n# Columns 3\nx1 1\nx2 0\nx3 1\n# Dual solution values\nx1 0\n"
    ),
    "highs-pretty": """Columns
    Index Status        Lower        Upper       Primal         Dual  Type        Name
        0                   0            1            1               Integer     x1
        1     LB            0            1           -0            1  Integer     x2
        2                   0            1            1               Integer     x3
Rows

Model status: Optimal
""",
    "glpk": """Problem:
Status:     INTEGER OPTIMAL

   No. Column name       Activity     Lower bound   Upper bound
------ ------------    ------------- ------------- -------------
     1 x1           *              1             0             1
     2 x2           *              0             0             1
     3 x3           *              1             0             1
""",
    "cplex": """<?xml version = "1.0" encoding="UTF-8" standalone="yes"?>
<CPLEXSolution version="1.2">
 <header solutionStatusValue="101" primalFeasible="1" writeLevel="1"/>
 <variables>
  <variable name="x3" index="0" value="1"/>
  <variable name="x2" index="1" value="-0"/>
  <variable name="x1" index="2" value="0.99999999999"/>
 </variables>
</CPLEXSolution>
""",
}
