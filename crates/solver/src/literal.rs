//! Variables and literals.

use std::ops::Not;

/// A propositional variable. They are numbered densely, and the first is always true.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(pub u32);

/// A variable or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lit(pub u32);

/// An integer variable. They are numbered densely too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Int(pub u32);

/// A real variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Real(pub u32);

impl Real {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Var {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub fn positive(self) -> Lit {
        Lit(self.0 << 1)
    }
}

impl Lit {
    pub const TRUE: Lit = Lit(0);
    pub const FALSE: Lit = Lit(1);

    #[inline]
    pub fn constant(holds: bool) -> Lit {
        Lit::TRUE.signed(holds)
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub fn var(self) -> Var {
        Var(self.0 >> 1)
    }

    #[inline]
    pub fn is_positive(self) -> bool {
        self.0 & 1 == 0
    }

    /// Returns the literal itself if `holds`, and otherwise its negation.
    #[inline]
    pub fn signed(self, holds: bool) -> Lit {
        Lit(self.0 ^ u32::from(!holds))
    }
}

impl Not for Lit {
    type Output = Lit;

    #[inline]
    fn not(self) -> Lit {
        Lit(self.0 ^ 1)
    }
}

impl Int {
    /// No integer variable goes beyond this, or below its negation.
    pub const LIMIT: i64 = 1 << 61;

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}
