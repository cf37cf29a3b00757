//! The statement that a guard puts at the top of a function.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Block, ItemImpl, Signature};

use super::arguments::{Arguments, Binding, Permission};
use super::body::Exit;
use super::lints::Lints;
use super::mentions::{Scope, has_word};
use super::parameters::{self, Parameter};
use super::user;
use crate::errors::Errors;
use crate::syntax::{Core, generated_at, optional, site, submit, text, unraw};

pub struct Function<'a> {
    pub signature: &'a mut Signature,
    pub body: &'a mut Block,
    /// The enclosing `impl` block, if the attribute is on that block.
    pub owner: Option<&'a ItemImpl>,
}

pub fn guard(function: Function<'_>, arguments: &Arguments, errors: &mut Errors) {
    let Function { signature, body, owner } = function;
    let exit = errors.keep(Exit::of(signature, body));
    let parameters = parameters::of(signature, body);
    let scope = Scope::new(signature, owner);

    let user = match &arguments.user {
        Some(user) => Some(user.to_token_stream()),
        // The argument that failed to parse may be `user = ...`, so do not report a missing user.
        None if arguments.has_mistakes => None,
        None => errors.keep(default_user(&parameters, arguments, signature, owner.is_some())),
    };
    for permission in arguments.requires.iter().flatten() {
        if has_word(scope.resolve_self(permission.tokens.clone()), &|word| word == "Self") {
            errors.on(
                &permission.tokens,
                "a guard on a method cannot see `Self`; write the model's name",
            );
        }
    }
    let (Some(exit), Some(user)) = (exit, user) else { return };
    // A guard below this one would take the loaded object for the one who asks.
    if let Some(Binding { name, .. }) = &arguments.binding
        && (name == "user" || has_word(user.clone(), &|word| word == name))
    {
        return errors.on(name, "this would hide the user who asks; give the object another name");
    }
    if let Some(Binding { name, .. }) = &arguments.binding
        && parameters.iter().any(|it| it.rebinding.is_some() && it.bindings.contains(name))
    {
        return errors.on(
            name,
            "`#[async_trait]` binds a parameter of this name after the check; choose another",
        );
    }

    let core = Core(arguments.core.clone());
    let guard = Guard { arguments, signature, parameters, scope, user };
    let check = guard.statement(owner, &core, &exit);
    exit.insert(check, signature.asyncness.is_some(), body, &core);
}

fn default_user(
    parameters: &[Parameter],
    arguments: &Arguments,
    signature: &Signature,
    can_be_exempt: bool,
) -> syn::Result<TokenStream> {
    let user = user::by_name(parameters, arguments.object.as_ref().map(ToTokens::to_token_stream))?;
    user.map(ToTokens::to_token_stream).ok_or_else(|| {
        let exempt = if can_be_exempt { ", or mark it `#[permission_exempt]`" } else { "" };
        let advice = format!("call a parameter `user`, or add `user = EXPR`{exempt}");
        syn::Error::new_spanned(
            &signature.ident,
            format!("this function's guard has no user to check; {advice}"),
        )
    })
}

struct Guard<'a> {
    arguments: &'a Arguments,
    signature: &'a Signature,
    parameters: Vec<Parameter>,
    scope: Scope<'a>,
    user: TokenStream,
}

impl Guard<'_> {
    fn statement(&self, owner: Option<&ItemImpl>, core: &Core, exit: &Exit) -> TokenStream {
        let Self { arguments, signature, parameters, scope, user } = self;
        let wanted = arguments.requires.iter().flatten().map(|it| self.wanted(it)).collect();
        let may_name_bindings = !matches!(exit, Exit::Future(_));
        let lints =
            Lints { arguments, signature, parameters, scope, user, wanted, may_name_bindings };
        let lints = lints.statement();
        let info = self.info(owner);
        let registration = submit(quote!(__p::GuardRegistration(&__GUARD)));
        let rebindings = self
            .parameters
            .iter()
            .filter(|it| it.is_used_by(user) || it.is_used_by(&arguments.object));
        let rebindings = rebindings.filter_map(|parameter| parameter.rebinding.as_ref());
        let value = Ident::new("__value", Span::mixed_site());
        let object = match &arguments.object {
            Some(object) if !arguments.is_model_wide() => {
                let span = generated_at(object.span());
                let object =
                    if arguments.binding.is_some() { &value as &dyn ToTokens } else { object };
                quote_spanned!(span=> match &(#object) {
                    __it => __p::reach(__it, __p::Argument(__it).answers()),
                })
            }
            _ => quote!(()),
        };
        let user = quote_spanned!(generated_at(user.span())=> __p::acting_user(&(#user)));
        let refusal = exit.refusal(arguments.map_err.as_ref(), core);
        let requirements = arguments.requires.iter().filter_map(|alternatives| {
            let verdicts = alternatives.iter().map(|permission| self.verdict(permission));
            let verdict = verdicts.reduce(|first, second| quote!(#first.or(|| #second)))?;
            Some(quote! {
                if let __p::Err(__denied) = __GUARD.conclude(#verdict) {
                    return #refusal;
                }
            })
        });
        // The object comes first, so that no reference to the user lives across its `.await`.
        // `match` keeps the temporaries of both expressions alive.
        let start = quote! {
            use #core::__private::{self as __p, NotAnObject as _, Otherwise as _};

            static __GUARD: __p::GuardInfo = #info;
            #registration

            #(#[allow(unused_variables)] #rebindings)*
        };
        let check = quote! {
            match (#object, #user) {
                (__object, __user) => { #lints #(#requirements)* }
            };
        };
        let Some(Binding { mutability, name, ty }) = &arguments.binding else {
            return quote!({ #start #check });
        };
        let (ty, loaded) = (ty.iter(), &arguments.object);
        quote!(let #mutability #name = { #start let #value #(: #ty)* = #loaded; #check #value };)
    }

    fn info(&self, owner: Option<&ItemImpl>) -> TokenStream {
        let Arguments { requires, written, .. } = self.arguments;
        let owner_name = owner.map(|it| format!("::{}", text::of(it.self_ty.to_token_stream())));
        let name = format!("{}::{}", owner_name.unwrap_or_default(), unraw(&self.signature.ident));
        let site =
            site(requires.iter().flatten().next().map_or_else(Span::call_site, |it| it.span));
        let requires = requires.iter().map(|alternatives| {
            let alternatives = alternatives.iter().map(|permission| self.wanted(permission));
            quote!(&[#(#alternatives),*])
        });
        let login_url = optional(self.arguments.login_url.as_ref());
        let raise_exception = self.arguments.raise_exception.is_some();
        let not_found = self.arguments.not_found.is_some();
        quote! {
            __p::GuardInfo {
                function: ::core::concat!(::core::module_path!(), #name),
                module: ::core::module_path!(),
                marker: {
                    enum __Marker {}
                    __p::type_name::<__Marker>
                },
                site: #site,
                requires: &[#(#requires),*],
                options: __p::RefusalOptions {
                    login_url: #login_url,
                    raise_exception: #raise_exception,
                    not_found: #not_found,
                },
                written_options: &[#(#written),*],
            }
        }
    }

    fn wanted(&self, permission: &Permission) -> TokenStream {
        let tokens = self.scope.resolve_self(permission.tokens.clone());
        quote_spanned!(generated_at(permission.span)=> __p::Written(#tokens).wanted())
    }

    /// An expression that decides one permission.
    fn verdict(&self, permission: &Permission) -> TokenStream {
        let (span, name) = (generated_at(permission.span), &permission.tokens);
        let wide = quote_spanned!(span=> __p::Verdict::wide(__user, &#name));
        let verdict = if self.arguments.object.is_none() {
            self.verdict_on_parameter(permission, &wide)
        } else {
            let stated = self.arguments.model.is_some().then(|| self.plan(permission, &[]));
            let verdict = if self.arguments.is_model_wide() {
                wide
            } else {
                let (wanted, report) = (self.wanted(permission), report(span));
                // With `model = ...` the permission is checked already, and this would repeat that error.
                let report = stated.is_none().then_some(report);
                quote_spanned! {span=>
                    __p::Verdict::on(__user, &#name, __p::of_type(&__object, (|| const {
                        let (__plan, __model) = __p::Plan::given(#wanted);
                        #report
                        __model
                    })()))
                }
            };
            let stated = stated.iter();
            quote!(#(let _ = #stated;)* #verdict)
        };
        quote!(({ #verdict }))
    }

    /// Decides a permission on whichever parameter is the object. Its index is a constant, so only one
    /// arm of the `match` is compiled.
    fn verdict_on_parameter(&self, permission: &Permission, wide: &TokenStream) -> TokenStream {
        let (mut mentions, mut arms) = (Vec::new(), Vec::new());
        let name = &permission.tokens;
        for (index, parameter) in self.parameters.iter().enumerate() {
            let Parameter { label, cfgs, .. } = parameter;
            let is_acting = parameter.is_used_by(&self.user);
            let mention = |place, ty| Mention { cfgs, label, place, ty, is_acting };
            match (self.scope.nameable(&parameter.ty), &parameter.value) {
                (Some(ty), Some(value)) => {
                    mentions.push(mention(quote!(Whole(#index)), ty));
                    arms.push(
                        quote!(#(#cfgs)* #index => __p::Argument(&#value).check(__user, &#name),),
                    );
                }
                (Some(ty), None) => mentions.push(mention(quote!(Destructured), ty)),
                (None, _) => {}
            }
            let inside = self.scope.inside(&parameter.ty).into_iter();
            mentions.extend(inside.map(|ty| mention(quote!(Inside), ty)));
        }
        let label = "where";
        let in_bounds = self.scope.in_bounds(&self.signature.generics).into_iter();
        mentions.extend(in_bounds.map(|ty| Mention {
            cfgs: &[],
            label,
            place: quote!(Inside),
            ty,
            is_acting: true,
        }));
        let plan = self.plan(permission, &mentions);
        quote!(match #plan { #(#arms)* _ => #wide })
    }

    /// A constant expression: the index of the object's parameter, or a compile error.
    fn plan(&self, permission: &Permission, mentions: &[Mention<'_>]) -> TokenStream {
        let span = generated_at(permission.span);
        let stated =
            self.arguments.model.as_ref().map(|it| self.scope.resolve_self(it.to_token_stream()));
        let mut types = mentions.iter().map(|mention| &mention.ty).chain(&stated);
        // A function that returns `Self` is in an `impl` block, whose parameters the macro cannot see.
        let needs_outer_scope =
            has_word(self.scope.resolve_self(self.signature.output.to_token_stream()), &|word| {
                word == "Self"
            }) || types.any(|ty| self.scope.may_be_outer(ty));
        let stated = optional(
            stated.map(|it| quote_spanned!(generated_at(it.span())=> __p::info_of::<#it>())),
        );
        let (wanted, report) = (self.wanted(permission), report(span));
        let value = quote_spanned! {span=> {
            let __plan = __p::Plan::choose(#wanted, #stated, &[#(#mentions),*]);
            #report
            __plan.object()
        }};
        if needs_outer_scope {
            // Only `cargo build` evaluates this form, not `cargo check`.
            quote_spanned!(span=> (|| const #value)())
        } else {
            quote_spanned!(span=> ({ const __OBJECT: __p::usize = #value; __OBJECT }))
        }
    }
}

/// Code that turns a mistake in `__plan` into a compile error at `span`.
fn report(span: Span) -> TokenStream {
    quote_spanned! {span=>
        if let __p::Some(__mistake) = __plan.mistake() {
            ::core::panic!("{}", __mistake);
        }
    }
}

struct Mention<'a> {
    cfgs: &'a [syn::Attribute],
    label: &'a str,
    place: TokenStream,
    ty: TokenStream,
    /// Whether the user comes from this parameter.
    is_acting: bool,
}

impl ToTokens for Mention<'_> {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let Self { cfgs, label, place, ty, is_acting } = self;
        tokens.extend(quote! {
            #(#cfgs)*
            __p::Mention {
                parameter: #label,
                place: __p::Place::#place,
                model: __p::TypeOf::<#ty>::MODEL,
                is_acting_user: #is_acting && __p::TypeOf::<#ty>::IS_USER,
            }
        });
    }
}
