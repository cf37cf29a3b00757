//! Expanding `contains` and `intersects`. Only the compiler knows whether the left side is a list.

use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};

use super::condition::{Operand, Root};
use super::expand::Expander;
use super::expand_condition::Variables;
use crate::syntax::generated_at;

const LIST_INTERSECTS: &str =
    "`intersects` is for bits; two lists have a value in common where `a == b` holds";

const CROSSES_MANY: &str = "this is one value of each of many rows, so `contains` could mean two things; \
    write `path == x` to look among the values, or `rows.any(|r| r.field.contains(BITS))` to test bits";

const USER_IN_BITS: &str =
    "this is one value and no list, so this would test its bits against the user's id; write `==`";

const MANY_WANTED: &str = "this may be many values, and the test would hold for any one of them; \
    say which you mean, with `.all(|x| ..)` or `.any(|x| ..)` around the test";

impl Expander<'_> {
    pub(super) fn contains(
        &self,
        of: &Operand,
        wanted: &Operand,
        method: &Ident,
        variables: Variables<'_>,
    ) -> TokenStream {
        let [crosses_many, is_list] = self.multiplicity(of, variables);
        let [first, second] = self.multiplicity(wanted, variables);
        let is_intersects = method == "intersects";
        let is_user = match wanted {
            Operand::Path(Root::User, path) => ["", "id"].contains(&&*path.text()),
            other => matches!(other, Operand::BareUser(_)),
        };
        let faults = [
            (quote!(#is_intersects && __is_list), of.span(), LIST_INTERSECTS),
            (quote!(#crosses_many && !__is_list), of.span(), CROSSES_MANY),
            (quote!(#is_user && !__is_list), of.span(), USER_IN_BITS),
            (quote!(#first || #second), wanted.span(), MANY_WANTED),
        ];
        let assertions = faults.map(|(is_fault, span, message)| {
            quote_spanned!(generated_at(span)=> ::core::assert!(!(#is_fault), #message);)
        });
        let test = if is_intersects { quote!(Intersects) } else { quote!(Contains) };
        let (left, right) = (self.operand(of, variables), self.operand(wanted, variables));
        quote_spanned! {generated_at(method.span())=> {
            #[allow(unused_imports)]
            use __p::OwnBits as _;
            const __IS_LIST: __p::bool = { let __is_list = #is_list; #(#assertions)* __is_list };
            __p::Contains::<__IS_LIST>::of((#left, #right), __p::BitTest::#test, |__it| __it.word((*__it.0).bits()))
                .equate(|__it| __it.equal())
        }}
    }
}
