//! The numbers of the simplex method: rationals of any size, plus a multiple of an infinitesimal.

use std::ops::{AddAssign, Mul, Sub};

use num_bigint::BigInt;
use num_rational::Ratio;
use num_traits::{ToPrimitive, Zero};

use certes_base::value::{Number, Overflow};

pub type Rational = Ratio<BigInt>;

/// `base + delta * δ`, where δ is positive and smaller than any rational. So `x < c` is `x =< c - δ`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct DeltaRational {
    pub base: Rational,
    pub delta: Rational,
}

pub fn rational(number: Number) -> Rational {
    Ratio::new_raw(number.numerator().into(), number.denominator().into())
}

pub fn number(rational: &Rational) -> Result<Number, Overflow> {
    let [above, below] =
        [rational.numer(), rational.denom()].map(|part| Number::integer(part.to_i128().ok_or(Overflow)?));
    above?.over(below?).ok_or(Overflow)?
}

impl DeltaRational {
    pub fn new(base: Rational, delta: i8) -> DeltaRational {
        DeltaRational { base, delta: Ratio::from_integer(delta.into()) }
    }

    pub fn zero() -> DeltaRational {
        DeltaRational::new(Rational::zero(), 0)
    }
}

impl AddAssign<&DeltaRational> for DeltaRational {
    fn add_assign(&mut self, other: &DeltaRational) {
        self.base += &other.base;
        self.delta += &other.delta;
    }
}

impl Sub for &DeltaRational {
    type Output = DeltaRational;

    fn sub(self, other: &DeltaRational) -> DeltaRational {
        DeltaRational { base: &self.base - &other.base, delta: &self.delta - &other.delta }
    }
}

impl Mul<&Rational> for &DeltaRational {
    type Output = DeltaRational;

    fn mul(self, factor: &Rational) -> DeltaRational {
        DeltaRational { base: &self.base * factor, delta: &self.delta * factor }
    }
}
