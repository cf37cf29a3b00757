//! Translating a call's rules once for each shape of its user and its object.
//!
//! The first translations show which probes the call needs. After those, a call runs the probes, which
//! bind its values, and finds its request by their results. Each thread keeps its own, until a rule changes.

use std::any::TypeId;
use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use hashbrown::HashMap;

use super::caller::{Caller, Translation};
use super::compile::{Known, Query, Requested};
use crate::decide::answers::Identity;
use crate::model::any_model::AnyModel;
use crate::model::binding::{Dialect, Encoders};
use crate::model::user::PermissionUser;
use crate::perm::Permission;
use crate::registry::slot::GENERATION;
use crate::rule::moment::Frozen;
use crate::sql::SqlError;
use crate::sql::fetched::Reader;
use crate::sql::request::{AnswerColumn, Decision, Target, Wanted};
use crate::sql::resolve::RuleFacts;
use crate::sql::switches::Switches;
use crate::sql::translate::answers::reader_like;
use crate::sql::translate::probes::{Fact, Probe, Prober, WithTranslator};
use crate::sql::translate::subject::{Subject, User};

/// A client that chooses the changed fields, or a user's lists, can make any number of requests.
const MAX_KNOWN: usize = 512;

/// One call of the library.
pub(super) struct Call<'a> {
    pub model: &'static dyn AnyModel,
    /// With the model and what is wanted, this must tell `translate` from all others.
    pub purpose: (&'static str, [u64; 2]),
    /// The value in memory that the rules are asked about. Without one, they are asked about a row.
    pub object: Option<&'a dyn std::any::Any>,
    /// It binds the call's own values, such as a key.
    pub wanted: &'a dyn Fn(&mut Translation<'_>) -> (Target, Wanted),
    /// It must read the user and the object only through the translation.
    pub translate: &'a dyn Fn(&Translation<'_>) -> Result<Rules, SqlError>,
}

/// What a call has made of the rules.
pub(super) struct Rules {
    pub decision: Decision,
    pub answers: Vec<AnswerColumn>,
    pub reader: Option<Reader>,
}

impl Rules {
    pub fn without_answers(decision: Decision) -> Self {
        Self { decision, answers: Vec::new(), reader: None }
    }
}

type Translated<'u> = Result<(Query<'u>, Option<Reader>), SqlError>;

#[derive(PartialEq, Eq, Hash)]
struct CallKey {
    model: TypeId,
    purpose: (&'static str, [u64; 2]),
    wanted: (Target, Wanted),
    database: (&'static [Dialect], Encoders),
    switches: Switches,
}

/// What one kind of call has learnt.
#[derive(Default)]
struct Shapes {
    /// `None` if a translation has read more than probes tell.
    probes: Option<Vec<Probe>>,
    known: RefCell<HashMap<Vec<Fact>, Rc<Shaped>>>,
}

struct Shaped {
    request: Arc<Known>,
    reader: Option<Reader>,
    answers: Vec<(Permission, Rc<RuleFacts>)>,
}

#[derive(Default)]
struct Cache {
    generation: usize,
    calls: HashMap<CallKey, Rc<Shapes>>,
    size: usize,
}

thread_local! {
    static CACHE: RefCell<Cache> = RefCell::default();
}

impl<'u, U: PermissionUser> Caller<'u, U> {
    pub(super) fn by_shape(&self, call: &Call<'_>) -> Translated<'u>
    where
        U::Id: Clone + Send + Sync,
    {
        self.attempt(call, &|| self.identity())
    }

    /// For a call that has no answers.
    pub(super) fn without_answers(&self, call: &Call<'_>) -> Result<Query<'u>, SqlError> {
        Ok(self.attempt(call, &|| None)?.0)
    }

    fn attempt(&self, call: &Call<'_>, identity: &dyn Fn() -> Option<Identity>) -> Translated<'u> {
        let begin = || self.translation(call.model.view());
        let database = (self.database.dialects, self.database.encoders);
        let generation = GENERATION.load(Ordering::Acquire);
        // The probes and the translation must see one `now()`.
        let moment = &Frozen::for_user(self.user);
        Attempt { call, begin: &begin, identity, moment, database, generation }.run()
    }
}

/// One call, without its user's type.
struct Attempt<'a, 'u> {
    call: &'a Call<'a>,
    begin: &'a dyn Fn() -> Result<Translation<'u>, SqlError>,
    identity: &'a dyn Fn() -> Option<Identity>,
    moment: &'a Frozen,
    database: (&'static [Dialect], Encoders),
    generation: usize,
}

impl<'u> Attempt<'_, 'u> {
    fn run(&self) -> Translated<'u> {
        let (translation, key) = self.start()?;
        let shapes = self.cache(|cache| cache.calls.get(&key).cloned()).flatten();
        let shapes = shapes
            .unwrap_or_else(|| Rc::new(Shapes { probes: Some(Vec::new()), ..Shapes::default() }));
        let Some(probes) = &shapes.probes else { return self.translate(translation, key.wanted) };
        let Some(shape) = self.shape(&translation, probes) else { return self.alone() };
        let known = shapes.known.borrow().get(&shape).cloned();
        let Some(known) = known else { return self.learn(shapes) };
        let reader = known.reader.as_ref().map(|reader| {
            reader_like(
                (reader, &known.answers),
                translation.translator().user,
                (self.identity)(),
                self.subject(),
            )
        });
        let reader = reader.transpose()?;
        Ok((translation.finish_as(Requested::Known(known.request.clone())), reader))
    }

    /// Translates with a trace, until that finds no probe that is not run already.
    fn learn(&self, mut shapes: Rc<Shapes>) -> Translated<'u> {
        while let Some(probes) = &shapes.probes {
            let (translation, key) = self.start()?;
            let Some(shape) = self.shape(&translation, probes) else { break };
            let (trace, bound) = (translation.trace(), translation.bound_count());
            trace.is_on.set(true);
            let rules = (self.call.translate)(&translation)?;
            let new =
                Vec::from_iter(trace.probes.take().into_iter().filter(|it| !probes.contains(it)));
            let is_told = !trace.is_incomplete.get() && !self.moment.has_unrepeatable_call();
            if !is_told || !new.is_empty() {
                let probes = is_told.then(|| [&probes[..], &new].concat());
                shapes = Rc::new(Shapes { probes, ..Shapes::default() });
                self.keep(key, &shapes);
                continue;
            }
            // Another thread may have filled a `OnceLock` meanwhile.
            let is_same = self.shape(&self.start()?.0, probes).as_ref() == Some(&shape);
            let (answers, is_all_bound) =
                (trace.answers.take(), translation.bound_count() == bound);
            let (target, wanted) = key.wanted.clone();
            let mut query = translation.finish(target, rules.decision, rules.answers, wanted);
            if is_same && is_all_bound {
                // Nothing of this user stays in the cache.
                let reader = rules
                    .reader
                    .as_ref()
                    .map(|it| reader_like((it, &answers), User::Anonymous, None, self.subject()));
                let shaped =
                    Shaped { request: query.share_request(), reader: reader.transpose()?, answers };
                shapes.known.borrow_mut().insert(shape, Rc::new(shaped));
                self.keep(key, &shapes);
            }
            return Ok((query, rules.reader));
        }
        self.alone()
    }

    fn start(&self) -> Result<(Translation<'u>, CallKey), SqlError> {
        let mut translation = (self.begin)()?;
        let key = CallKey {
            model: self.call.model.model_type(),
            purpose: self.call.purpose,
            wanted: (self.call.wanted)(&mut translation),
            database: self.database,
            switches: Switches::current(),
        };
        Ok((translation, key))
    }

    fn alone(&self) -> Translated<'u> {
        let mut translation = (self.begin)()?;
        let wanted = (self.call.wanted)(&mut translation);
        self.translate(translation, wanted)
    }

    fn translate(
        &self,
        translation: Translation<'u>,
        (target, wanted): (Target, Wanted),
    ) -> Translated<'u> {
        let Rules { decision, answers, reader } = (self.call.translate)(&translation)?;
        Ok((translation.finish(target, decision, answers, wanted), reader))
    }

    fn shape(&self, translation: &Translation<'_>, probes: &[Probe]) -> Option<Vec<Fact>> {
        let scratch = &|probe: WithTranslator<'_>| probe(translation.blank().translator());
        Prober { translator: translation.translator(), scratch, object: self.object() }
            .shape(probes)
    }

    fn object(&self) -> Option<Subject<'_>> {
        let table = self.call.model.table();
        self.call.object.map(|value| Subject::Value { value, table, is_stored: true })
    }

    fn subject(&self) -> Subject<'_> {
        self.object().unwrap_or(Subject::own_row(self.call.model.table()))
    }

    fn keep(&self, key: CallKey, shapes: &Rc<Shapes>) {
        self.cache(|cache| {
            if cache.size == MAX_KNOWN {
                *cache = Cache { generation: cache.generation, ..Cache::default() };
            } else {
                cache.size += 1;
                cache.calls.insert(key, shapes.clone());
            }
        });
    }

    /// `None` if a rule has changed since the call began, or the thread is ending.
    fn cache<T>(&self, work: impl FnOnce(&mut Cache) -> T) -> Option<T> {
        let worked = CACHE.try_with(|cache| {
            let (cache, generation) =
                (&mut *cache.borrow_mut(), GENERATION.load(Ordering::Acquire));
            if cache.generation != generation {
                *cache = Cache { generation, ..Cache::default() };
            }
            (generation == self.generation).then(|| work(cache))
        });
        worked.ok().flatten()
    }
}
