"""Skipping the load steps at which no agent would act, in DC.

An hourly plan has a way of its own, in `batches`. Under every other dispatch rule the injections
are a weighted sum of a few fixed, balanced vectors, the *transfers* p_k. Only the weights w_k(t)
follow the demand. So the flow on line l is

    f_l(t) = sum_k w_k(t) g_lk,  with  g_lk = sum_b PTDF_lb p_kb.

If each weight stays within c_k ± r_k over a run of steps, which is the *box*, then

    |f_l(t)| <= bound_l = |sum_k c_k g_lk| + sum_k r_k |g_lk|.

The run is quiet if each bound is below the level that the line's relay watches. The few lines
whose bound is not are worked out step by step, from the first formula.

An outage changes all transfers by one term of rank one, g_lk += d_l m_k. If line o opens, d_l is
LODF_lo and m_k is g_ok. If a unit at bus b fails, d_l is PTDF_lb against the units that make up for
it, and m_k is the capacity that transfer k loses. Either way,

    bound_l += |d_l| (|sum_k c_k m_k| + sum_k r_k |m_k|),

so most outages are proved harmless with one sparse solution and no load flow.

`transfers` keeps the g_lk as angles, `weights` finds the w_k, and `bounds` does the proofs.
`backlog` works out later what has built up in the skipped time. The state says what has changed
since the last proof (see `GridState`). The proofs only decide what is skipped: their rounding
reaches no result.
"""
