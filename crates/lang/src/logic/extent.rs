//! The elements of any type: listed, collected, built in or constructed.

use certes_base::value::{Element, Pool, Value};

use super::{Constructor, Domain, Problem, TypeId, Vocabulary};

/// The types of one structure.
#[derive(Clone, Copy)]
pub struct Extents<'a> {
    pub pool: &'a Pool,
    pub vocabulary: &'a Vocabulary,
    pub domains: &'a [Domain],
}

impl Problem {
    pub fn extents(&self) -> Extents<'_> {
        Extents { pool: &self.pool, vocabulary: &self.vocabulary, domains: &self.structure.domains }
    }
}

impl<'a> Extents<'a> {
    pub fn contains(self, ty: TypeId, value: Value) -> bool {
        if let Some(elements) = self.domains[ty.index()].elements() {
            return elements.contains(self.pool, value);
        }
        match (ty, self.pool.get(value)) {
            (_, Element::Number(n)) if let Some(grid) = self.domains[ty.index()].grid() => grid.contains(n),
            (TypeId::NAT, Element::Number(n)) => n.as_integer().is_some_and(|n| n >= 0),
            (TypeId::INT, Element::Number(n)) => n.as_integer().is_some(),
            (TypeId::FLOAT, Element::Number(_)) | (TypeId::STRING, Element::Text(_)) => true,
            (TypeId::CHAR, Element::Text(text)) => text.chars().count() == 1,
            (_, Element::Text(_)) => self.constructs(ty, value, &[]),
            (_, Element::Compound(name, args)) => self.constructs(ty, name, args),
            _ => false,
        }
    }

    fn constructs(self, ty: TypeId, name: Value, args: &[Value]) -> bool {
        self.vocabulary[ty].constructors.iter().any(|constructor| {
            constructor.name == name
                && constructor.args.len() == args.len()
                && constructor.args.iter().zip(args).all(|(&ty, &arg)| self.contains(ty, arg))
        })
    }

    /// Returns the number of elements, or `None` if there is no end to them. It saturates at `u128::MAX`.
    pub fn size(self, ty: TypeId) -> Option<u128> {
        self.size_within(ty, &mut Vec::new())
    }

    /// `open` holds the constructed types that are being measured: one that reaches itself is infinite.
    fn size_within(self, ty: TypeId, open: &mut Vec<TypeId>) -> Option<u128> {
        if let Some(elements) = self.domains[ty.index()].elements() {
            return Some(elements.len());
        } else if let Some(grid) = self.domains[ty.index()].grid() {
            return Some(grid.size());
        }
        if !self.is_inhabited(ty, &mut Vec::new()) {
            return Some(0);
        } else if ty.is_builtin() || open.contains(&ty) {
            return None;
        }
        open.push(ty);
        let size = self.vocabulary[ty].constructors.iter().try_fold(0u128, |sum, constructor| {
            let sizes: Vec<_> = constructor.args.iter().map(|&arg| self.size_within(arg, open)).collect();
            Some(sum.saturating_add(product(sizes)?))
        });
        open.pop();
        size
    }

    /// Returns whether the type has an element. One whose constructors all need an element of that same type has none.
    fn is_inhabited(self, ty: TypeId, open: &mut Vec<TypeId>) -> bool {
        match self.domains[ty.index()].elements() {
            Some(elements) => !elements.is_empty(),
            None if self.is_decimal(ty) => true,
            None if ty.is_builtin() || open.contains(&ty) => ty.is_builtin(),
            None => {
                open.push(ty);
                let mut constructors = self.vocabulary[ty].constructors.iter();
                let found =
                    constructors.any(|constructor| constructor.args.iter().all(|&arg| self.is_inhabited(arg, open)));
                open.pop();
                found
            }
        }
    }

    /// Returns the least and the greatest element, as far as there are such, of a type that has integers and nothing
    /// else.
    pub fn integer_ends(self, ty: TypeId) -> Option<[Option<i64>; 2]> {
        match self.domains[ty.index()].elements() {
            Some(set) if set.others().len() > 0 => None,
            Some(set) => Some([Some(set.runs().next()?.from), Some(set.runs().next_back()?.to)]),
            None => [TypeId::NAT, TypeId::INT].contains(&ty).then_some([(ty == TypeId::NAT).then_some(0), None]),
        }
    }

    /// Returns whether a type has fractions that are not listed: it is `float`, or a long range of decimals.
    pub fn is_decimal(self, ty: TypeId) -> bool {
        ty == TypeId::FLOAT || self.domains[ty.index()].grid().is_some()
    }

    /// Returns the number of rows over these types, as [`Extents::size`] counts.
    pub fn rows(self, columns: impl IntoIterator<Item = TypeId>) -> Option<u128> {
        product(columns.into_iter().map(|ty| self.size(ty)).collect())
    }

    /// Returns the elements in the domain's order, or `None` if the type is infinite. Ask for its size first.
    pub fn elements(self, ty: TypeId) -> Option<Vec<Value>> {
        self.size(ty)?;
        let mut elements: Vec<Value> = match self.domains[ty.index()].elements() {
            Some(elements) if elements.others().len() == 0 => return Some(elements.iter(self.pool).collect()),
            Some(elements) => elements.iter(self.pool).collect(),
            None if let Some(grid) = self.domains[ty.index()].grid() => {
                return Some(grid.iter().map(|number| self.pool.number(number)).collect());
            }
            None => {
                self.vocabulary[ty].constructors.iter().flat_map(|constructor| self.constructed(constructor)).collect()
            }
        };
        elements.sort_unstable_by(|&a, &b| self.pool.compare(a, b));
        Some(elements)
    }

    fn constructed(self, constructor: &'a Constructor) -> impl Iterator<Item = Value> + 'a {
        self.tuples(&constructor.args).unwrap_or_default().into_iter().map(move |args| match args[..] {
            [] => constructor.name,
            _ => self.pool.intern(Element::Compound(constructor.name, &args)),
        })
    }

    /// Returns every row over these types, in the domain's order, or `None` if there is no end to them.
    pub fn tuples(self, columns: &[TypeId]) -> Option<Vec<Vec<Value>>> {
        if self.rows(columns.iter().copied())? == 0 {
            return Some(Vec::new());
        }
        columns.iter().try_fold(vec![Vec::new()], |rows: Vec<Vec<Value>>, &ty| {
            let elements = self.elements(ty)?;
            Some(rows.iter().flat_map(|row| elements.iter().map(move |&last| [row, &[last][..]].concat())).collect())
        })
    }
}

/// Multiplies sizes. An empty factor wins over an infinite one.
fn product(sizes: Vec<Option<u128>>) -> Option<u128> {
    if sizes.contains(&Some(0)) {
        return Some(0);
    }
    sizes.into_iter().try_fold(1u128, |product, size| Some(product.saturating_mul(size?)))
}
