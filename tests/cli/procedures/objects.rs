use super::{GRAPH, fails, passes};

#[test]
fn tables_are_read_and_gone_through() {
    let printed = passes(
        GRAPH,
        r#"
        local edges, found = S[V::Edge], {}
        for t in tuples(edges.ct) do found[#found + 1] = t[1] .. t[2] .. #t end
        for e in elements(S[V::Node.type]) do found[#found + 1] = e end
        for e in iterator(range(3, 4)) do found[#found + 1] = e end
        found[#found + 1] = iterator(edges.cf)()
        same(found, "{ab2, bc2, a, b, c, d, 3, 4, (a,a)}")
        same({size(edges.ct), #edges.cf, size(S[V::Paint].graph.pt), size(S[V::Reach].pf), size(range(1, 1e12))}, "{2, 14, 8, 4, 1000000000000}")
        assert(edges("a", "b") == true and edges("b", "a") == false and S[V::Reach]("a") == nil and edges.cf("a", "a"))
        same({totable(edges.ct), totable(range(1, 2)), totable(tuples(edges.ct)())}, "{{{a, b}, {b, c}}, {1, 2}, {a, b}}")
        assert(tablecontains({1, {2}}, {2}) and tablecontains(edges.ct, {"a", "b"}) and not tablecontains({1}, 2))
        assert(equal(edges.ct, Clash[V::Edge].ct) and equal({1, {2}}, {1, {2}}) and not equal({1}, {1, 2}) and not equal("a", "b"))
        same({type(S), idptype(T), type(V), type(V::Edge), type(edges), type(S[V::Paint]), type(edges.ct), type(1), type(Red)},
          "{structure, theory, vocabulary, symbol, predicate_interpretation, function_interpretation, predicate_table, number, query}")
        printtuples("Edge", edges.ct)"#,
    );
    assert_eq!(printed, "Edge(a,b).\nEdge(b,c).\n");
}

#[test]
fn a_change_reaches_one_structure_and_no_clone() {
    passes(
        GRAPH,
        r#"
        local copy, reach, before = clone(S), S[V::Reach], S[V::Reach].ct
        maketrue(reach, {"a"})  maketrue(reach, {{"b"}, {"c"}})  makefalse(reach, {"b"})  makeunknown(reach, {"c"})
        same({reach.ct, reach.cf, before, copy[V::Reach].ct}, "{{ a }, { b }, { }, { }}")
        local tuple = createdummytuple()
        maketrue(S[V::Lit], tuple)
        tuple[1] = "c"  tuple[2] = "d"
        maketrue(S[V::Edge], tuple)  makeunknown(S[V::Edge], copy[V::Edge].ct)
        same({S[V::Lit](), S[V::Edge].ct, S[V::Edge].pt}, "{true, { c,d }, { a,b; b,c; c,d }}")
        reach.ct = {"c"}  reach.pf = {"a", "b"}
        same({reach.ct, reach.cf}, "{{ c; d }, { b }}")
        S[V::Edge] = copy[V::Edge]  S[V::Big] = 3  S[V::Node] = {"a", "b", "e"}
        same({S[V::Edge], S[V::Big](), S[V::Node]}, "{{ a,b }, 3, { a; b; e }}")"#,
    );
    fails(GRAPH, "maketrue(S[V::Reach], {'z'})", "`z` is not in type `Node`");
    fails(GRAPH, "maketrue(S[V::Edge], {'a'})", "a tuple of `Edge` has length 2, not 1");
    fails(GRAPH, "return S[V::Missing]", "a structure is indexed by a symbol");
}

#[test]
fn structures_are_made_cleaned_and_extended() {
    passes(
        GRAPH,
        r#"
        local new = newstructure(V, "New")
        maketrue(new[V::Reach], {"x"})  makefalse(new[V::Reach], {"y"})
        assert(tostring(new):find("structure New : V {\n  Node = { x; y }", 1, true) and tostring(new):find("Reach<cf>"))
        clean(new)
        assert(tostring(new):find("Reach = { x }", 1, true) and isconsistent(new))
        maketrue(new[V::Paint].graph, {{"x", "red"}, {"x", "blue"}})
        assert(not isconsistent(new))
        local small = newstructure(Out, "Small")
        assert(#alltwovaluedextensions(small) == 2 and #alltwovaluedextensions({small, onemodel(T, S)}) == 3)"#,
    );
}

#[test]
fn a_merge_knows_what_either_side_knows() {
    let text = "vocabulary V { type A  P(A)  Q(A) }
        structure S1 : V { A = {a; b}  P = {a}  Q = {a} }  structure S2 : V { A = {b; c}  Q<ct> = {c} }
        structure S3 : V { A = {a; b}  P<ct> = {b} }  structure S4 : V { A = {a; b}  P<ct> = {a} }";
    let code = "local both = merge(S1, S2)
        return both[V::A], both[V::P].pt, both[V::P].cf, both[V::Q], isconsistent(merge(S3, S1)), merge(S4, S1)[V::P]";
    assert_eq!(passes(text, code), "{ a; b; c }\t{ a; c }\t{ b }\t{ a; c }\tfalse\t{ a }\n");
}

#[test]
fn vocabularies_tell_their_symbols() {
    passes(
        GRAPH,
        r#"
        same({gettypes(V), getpredicates(V), getfunctions(V)}, "{{Node, Colour, Size}, {Edge, Reach, Lit}, {Paint, Big, red, blue}}")
        same({gettyping(V::Paint), gettyping(V::Edge), name(V["Lit"]), name(gettypes(V)[1])}, "{{Node, Colour}, {Node, Node}, Lit, Node}")
        assert(getvocabulary(T) == V and getvocabulary(Reds) == V and getvocabulary(Red) == V and V.Nothing == nil)
        setvocabulary(Clash, Out)
        same(Clash, "structure Clash : Out {\n  Lit = true\n}")
        setvocabulary(Clash, V)
        assert(getvocabulary(Clash) == V and Clash[V::Lit]() and size(Clash[V::Edge].pt) == 0)
        same(newvocabulary("W"), "vocabulary W {\n}")"#,
    );
}

#[test]
fn an_overloaded_name_is_narrowed_by_arity_or_by_types() {
    let text = "vocabulary V { type A = {1}  type B = {b}  type C constructed from {At(A, B)}  P(A)  P(B)  P(A, B)  F(A) : B  F : A }
        structure S : V { P[A] = {1}  P[B] = {}  P/2 = {1, b}  F/1:1 = {1 -> b} }  theory S : V { }";
    let code = "local at = S[V::At](1, 'b')
        return S[V::P[V::A]], S[V::P/2], S[V::P[V::A, V::B]], S[V::F/1:1](1), S[V::F[V::A : V::B]](1), at, at == S[V::At](1, 'b'), sat(S, S)";
    assert_eq!(passes(text, code), "{ 1 }\t{ 1,b }\t{ 1,b }\tb\tb\tAt(1, b)\ttrue\ttrue\n");
    fails(text, "return S[V::P]", "`P` has more than one meaning");
}
