//! A `Hidden<T>` loads and binds as its `T`.

use sqlx::encode::IsNull;
use sqlx::error::BoxDynError;
use sqlx::{Database, Decode, Encode, Type};

use crate::fields::hidden::Hidden;

impl<DB: Database, T: Type<DB>> Type<DB> for Hidden<T> {
    fn type_info() -> DB::TypeInfo {
        T::type_info()
    }

    fn compatible(ty: &DB::TypeInfo) -> bool {
        T::compatible(ty)
    }
}

impl<'r, DB: Database, T: Decode<'r, DB>> Decode<'r, DB> for Hidden<T> {
    fn decode(value: DB::ValueRef<'r>) -> Result<Self, BoxDynError> {
        T::decode(value).map(Self::loaded)
    }
}

impl<'q, DB: Database, T: Encode<'q, DB>> Encode<'q, DB> for Hidden<T> {
    fn encode_by_ref(&self, buffer: &mut DB::ArgumentBuffer) -> Result<IsNull, BoxDynError> {
        self.expose_unchecked().encode_by_ref(buffer)
    }

    fn produces(&self) -> Option<DB::TypeInfo> {
        self.expose_unchecked().produces()
    }

    fn size_hint(&self) -> usize {
        self.expose_unchecked().size_hint()
    }
}
