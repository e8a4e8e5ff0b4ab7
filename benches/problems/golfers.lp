{ groupof(P, W, G) : group(G) } = 1 :- golfer(P), week(W).
groupof(P, W, G) :- groupof_ct(P, W, G).
:- week(W), group(G), size(S), not { groupof(P, W, G) } = S.
meet(P, Q, W) :- groupof(P, W, G), groupof(Q, W, G), P < Q.
:- golfer(P), golfer(Q), P < Q, 2 { meet(P, Q, W) }.
#show groupof/3.
