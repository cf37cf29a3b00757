//! `PermissionLayer` and `RequirePermission`: the parts that axum and actix-web share.

/// Defines `PermissionLayer` and `RequirePermission` for a framework's response type.
macro_rules! layers {
    ($response:ty) => {
        type Hook = dyn Fn(&Refusal) -> Option<$response> + Send + Sync;

        /// Turns the refusals of the routes inside it into redirects, challenges or your own pages.
        ///
        /// Without this layer a refusal is still a 403, a 404, or a redirect to the guard's `login_url`
        /// with no `next` parameter.
        #[derive(Clone, Default)]
        pub struct PermissionLayer {
            policy: RefusalPolicy,
            hook: Option<Arc<Hook>>,
        }

        impl PermissionLayer {
            /// A layer with no login URL and no challenge.
            pub fn new() -> Self {
                Self::default()
            }

            /// Where anonymous users are sent, unless the guard has a `login_url` of its own.
            #[must_use]
            pub fn login_url(mut self, url: impl Into<String>) -> Self {
                self.policy.login_url = Some(url.into());
                self
            }

            /// The query parameter that tells the login page which URL to return to. The default is `next`.
            /// Anyone can put another URL there, so the login page must check it before it redirects.
            #[must_use]
            pub fn next_parameter(mut self, name: impl Into<String>) -> Self {
                self.policy.next_parameter = name.into();
                self
            }

            /// The `WWW-Authenticate` value, such as `Bearer`. With it, anonymous users
            /// who are not sent to log in get a 401.
            #[must_use]
            pub fn challenge(mut self, challenge: impl Into<String>) -> Self {
                self.policy.challenge = Some(challenge.into());
                self
            }

            /// Your own response to a refusal. Where `respond` returns `None`, the default is used.
            ///
            /// The response gets `Cache-Control: no-store`, unless its own header says `private` or
            /// `no-store`, and neither `public` nor `s-maxage`.
            ///
            /// | what middleware inside the layer put on the refusal | in the final response |
            /// |---|---|
            /// | headers about the body or caching, such as `Content-Type`, `ETag`, `Expires` and `CDN-Cache-Control` | dropped |
            /// | `Set-Cookie`, `Vary`, `Content-Security-Policy` | added to your own |
            /// | other headers, and extensions | kept, unless your response has the same one |
            /// | actix-web's `error()` | kept |
            #[must_use]
            pub fn respond_with(
                mut self,
                respond: impl Fn(&Refusal) -> Option<$response> + Send + Sync + 'static,
            ) -> Self {
                self.hook = Some(Arc::new(respond));
                self
            }

            /// The response to a refusal, with the headers that carry over from the one it replaces.
            fn response(&self, pending: Pending, target: &str, replaced: &HeaderMap) -> $response {
                let refusal = self.policy.refuse(pending, Some(target));
                let own = self.hook.as_ref().and_then(|respond| respond(&refusal));
                let mut response = own.unwrap_or_else(|| default_response(&refusal));
                let caching = response.headers().get_all(CACHE_CONTROL);
                if !bars_shared_caches(caching.into_iter().map(HeaderValue::as_bytes)) {
                    response
                        .headers_mut()
                        .insert(CACHE_CONTROL, HeaderValue::from_static(NO_STORE));
                }
                let is_own = |name: &HeaderName| response.headers().contains_key(name);
                let carried: Vec<_> = replaced
                    .iter()
                    .filter(|(name, _)| carries_over(name.as_str(), is_own(name)))
                    .collect();
                for (name, value) in carried {
                    response.headers_mut().append(name.clone(), value.clone());
                }
                response
            }
        }

        impl std::fmt::Debug for PermissionLayer {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_tuple("PermissionLayer").field(&self.policy).finish()
            }
        }

        type Check<U> = dyn Fn(Option<&U>) -> Result<(), PermissionDenied> + Send + Sync;

        /// Guards every route inside it with a permission that the user must have on every object, before any
        /// body is read.
        ///
        /// It checks the `U` in the request's extensions. Put it inside your
        /// authentication and inside [`PermissionLayer`].
        pub struct RequirePermission<U>(Arc<Check<U>>);

        impl<U: PermissionUser> RequirePermission<U> {
            /// Requires a permission: a constant such as `Article::ADD`, or a string.
            pub fn new(perm: impl PermFor<U> + Clone + Send + Sync + 'static) -> Self {
                Self(Arc::new(move |user| user.require_perm(perm.clone())))
            }
        }

        impl<U> Clone for RequirePermission<U> {
            fn clone(&self) -> Self {
                Self(self.0.clone())
            }
        }

        impl<U> std::fmt::Debug for RequirePermission<U> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_tuple("RequirePermission").finish_non_exhaustive()
            }
        }

        /// The service that one of this module's layers makes.
        #[derive(Clone, Debug)]
        pub struct Layered<L, S> {
            layer: L,
            inner: S,
        }
    };
}

pub(crate) use layers;
