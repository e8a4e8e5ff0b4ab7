//! Types and symbols.
//!
//! One table holds the declarations of every vocabulary block, so a symbol that `extern` shares has one id.

use std::ops::Index;

use certes_base::Span;
use certes_base::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TypeId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SymbolId(pub u32);

impl TypeId {
    pub const NAT: TypeId = TypeId(0);
    pub const INT: TypeId = TypeId(1);
    pub const FLOAT: TypeId = TypeId(2);
    pub const CHAR: TypeId = TypeId(3);
    pub const STRING: TypeId = TypeId(4);

    pub fn is_builtin(self) -> bool {
        self <= Self::STRING
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl SymbolId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug)]
pub struct Type {
    pub name: String,
    pub span: Option<Span>,
    /// The direct supertypes. The hierarchy has no cycle.
    pub parents: Vec<TypeId>,
    /// There are none unless the type is `constructed from` them.
    pub constructors: Vec<Constructor>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Constructor {
    /// A text value. Without arguments it is itself the element.
    pub name: Value,
    pub args: Vec<TypeId>,
}

#[derive(Clone, Debug)]
pub struct Symbol {
    pub name: String,
    /// The name in output: the first of `P`, `P/1`, `P[A,B]` and `V::P[A,B]` that is not ambiguous.
    pub label: String,
    pub span: Option<Span>,
    pub args: Vec<TypeId>,
    /// This is `None` for a predicate.
    pub output: Option<Output>,
}

/// What a function returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Output {
    pub ty: TypeId,
    pub partial: bool,
}

impl Symbol {
    /// The name of each predicate whose true rows turn instances of a statement off, for an explanation.
    pub const SELECTOR: &str = "#off";

    /// Returns the types of a row. A function's row is its graph, with the value last.
    pub fn columns(&self) -> impl Iterator<Item = TypeId> + Clone + '_ {
        self.args.iter().copied().chain(self.output.map(|output| output.ty))
    }

    pub fn width(&self) -> usize {
        self.args.len() + usize::from(self.output.is_some())
    }
}

#[derive(Clone, Debug)]
pub struct Vocabulary {
    /// The built-in types come first, at the constants of [`TypeId`].
    pub types: Vec<Type>,
    pub symbols: Vec<Symbol>,
    /// The symbols of the chosen blocks' vocabularies, in the order of their declaration, and then any that
    /// Certes introduced.
    pub in_use: Vec<SymbolId>,
    pub twins: Vec<super::Twin>,
}

impl Default for Vocabulary {
    fn default() -> Vocabulary {
        let builtin = |name: &str, parents: &[TypeId]| Type {
            name: name.to_owned(),
            span: None,
            parents: parents.to_vec(),
            constructors: Vec::new(),
        };
        let types = vec![
            builtin("nat", &[TypeId::INT]),
            builtin("int", &[TypeId::FLOAT]),
            builtin("float", &[]),
            builtin("char", &[TypeId::STRING]),
            builtin("string", &[]),
        ];
        Vocabulary { types, symbols: Vec::new(), in_use: Vec::new(), twins: Vec::new() }
    }
}

impl Vocabulary {
    pub fn type_ids(&self) -> impl Iterator<Item = TypeId> + use<> {
        (0..self.types.len() as u32).map(TypeId)
    }

    /// Returns the symbols in use that the input declares, which are those that an answer shows.
    pub fn declared(&self) -> impl Iterator<Item = SymbolId> + '_ {
        self.in_use.iter().copied().filter(|&id| self[id].span.is_some())
    }

    /// Returns the symbol of which this one is a twin, or else this one.
    pub fn original(&self, symbol: SymbolId) -> SymbolId {
        self.twins.iter().find(|twin| twin.symbol == symbol).map_or(symbol, |twin| twin.of)
    }

    /// Returns whether every element of `sub` is one of `sup` in every structure.
    pub fn is_subtype(&self, mut sub: TypeId, sup: TypeId) -> bool {
        while sub != sup {
            match self[sub].parents[..] {
                [] => return false,
                [parent] => sub = parent,
                _ => return self.ancestors(sub).contains(&sup),
            }
        }
        true
    }

    /// Returns the type and all its supertypes.
    pub fn ancestors(&self, ty: TypeId) -> Vec<TypeId> {
        let mut found = vec![ty];
        let mut next = 0;
        while let Some(&ty) = found.get(next) {
            for parent in &self[ty].parents {
                if !found.contains(parent) {
                    found.push(*parent);
                }
            }
            next += 1;
        }
        found
    }

    /// Returns whether the two types have a common supertype.
    pub fn related(&self, a: TypeId, b: TypeId) -> bool {
        a == b || self.ancestors(a).iter().any(|&above| self.is_subtype(b, above))
    }
}

impl Index<TypeId> for Vocabulary {
    type Output = Type;

    fn index(&self, id: TypeId) -> &Type {
        &self.types[id.index()]
    }
}

impl Index<SymbolId> for Vocabulary {
    type Output = Symbol;

    fn index(&self, id: SymbolId) -> &Symbol {
        &self.symbols[id.index()]
    }
}
