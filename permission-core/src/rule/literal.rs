//! Literals in conditions.
//!
//! A number's type is still unknown when its operand is built, so it cannot be
//! probed as other operands are.

use super::operand::Operand;
use super::truth::Truth;
use crate::Permissioned;
use crate::decide::Question;
#[cfg(feature = "sea-query")]
use crate::sql::{Side, SqlQuestion};

pub trait Literal: Sync + 'static {
    /// `None` if no database has a type that holds it.
    #[cfg(feature = "sea-query")]
    fn bind(&self) -> Option<sea_query::Value>;
}

macro_rules! literals {
    ($($($literal:ty),* => |$value:ident| $bind:expr;)*) => {$($(
        impl Literal for $literal {
            #[cfg(feature = "sea-query")]
            fn bind(&self) -> Option<sea_query::Value> {
                let $value = self;
                $bind
            }
        }
    )*)*};
}

literals! {
    i8, i16, i32, i64, u8, u16, u32, u64, f32, f64, char => |value| Some((*value).into());
    i128, u128, isize, usize => |value| i64::try_from(*value).ok().map(Into::into);
    str => |value| Some(value.into());
}

struct Written<F>(F);

#[inline(always)]
pub fn literal<M: Permissioned, V: Literal + ?Sized>(
    value: impl Fn() -> &'static V + Send + Sync + 'static,
) -> impl Operand<M, Value = V> {
    Written(value)
}

impl<M, V, F> Operand<M> for Written<F>
where
    M: Permissioned,
    V: Literal + ?Sized,
    F: Fn() -> &'static V + Send + Sync + 'static,
{
    type Value = V;

    const READS_OBJECT: bool = false;

    #[inline(always)]
    fn any<'a>(&self, _: Question<'a, M>, test: &mut impl FnMut(&'a V) -> Truth) -> Truth {
        test((self.0)())
    }

    #[cfg(feature = "sea-query")]
    fn side(&self, _: &SqlQuestion<'_, M>) -> Side {
        Side::literal::<V>((self.0)().bind())
    }
}
