"""Skipping quiet time under an hourly plan, in DC.

A plan moves every unit on its own, so no few transfers span the flows. Instead, a *batch* of eight
states is dispatched and solved side by side, one in each of the `lanes`, for little more than one
state costs. The states differ only in their time.

A batch knows the ordinary case: every live island is balanced by its units and plants, stores do as
planned, and no load is shed. A state that needs more, or that comes near to a signal, is marked as
*doubtful*, and left to plain stepping. `dispatch` does what `balancing` does for one state,
`checks` looks for the signals, and `passing` books the quiet states' energy, costs and heat.
"""
