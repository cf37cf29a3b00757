//! Running the stages after translation, once for each distinct request.

use std::ops::Deref;
use std::sync::{Arc, Mutex, PoisonError};

use sea_query::Condition;

use super::cache::Cache;
#[cfg(feature = "_diesel")]
use crate::model::binding::Bound;
use crate::model::binding::Dialect;
use crate::sql::SqlError;
use crate::sql::formula::Formulas;
use crate::sql::optimize::optimize;
use crate::sql::parameters::Parameters;
use crate::sql::plan::tree::Plan;
use crate::sql::request::{Request, Wanted};
use crate::sql::write::Writer;
use crate::sql::write::template::{Statement, Template};

/// A translated call, which is not yet SQL.
pub struct Query<'u> {
    pub(super) request: Requested,
    pub(super) parameters: Parameters<'u>,
}

pub(super) enum Requested {
    Own(Box<Request>),
    /// That of an earlier call of the same shape.
    Known(Arc<Known>),
}

pub(super) struct Known {
    request: Request,
    /// What it has been compiled to. A filter's rules serve several wishes.
    templates: Mutex<Vec<(Wanted, Dialect, Arc<Template>)>>,
}

/// A translated call that owns all that it needs.
#[cfg(feature = "_diesel")]
pub struct Detached(Arc<Known>, Vec<Bound>);

impl Deref for Requested {
    type Target = Request;

    fn deref(&self) -> &Request {
        match self {
            Self::Own(request) => request,
            Self::Known(known) => &known.request,
        }
    }
}

impl Requested {
    pub fn into_request(self) -> Request {
        match self {
            Self::Own(request) => *request,
            Self::Known(known) => known.request.clone(),
        }
    }

    pub fn template(&self, dialect: Dialect) -> Result<Arc<Template>, SqlError> {
        self.template_for(&self.wanted, dialect)
    }

    /// With another wish than its own, which must bind no values.
    pub fn template_for(
        &self,
        wanted: &Wanted,
        dialect: Dialect,
    ) -> Result<Arc<Template>, SqlError> {
        /// A client may choose the size of a page.
        const MAX_WISHES: usize = 16;

        let compile =
            || template(Request { wanted: wanted.clone(), ..Request::clone(self) }, dialect);
        let Self::Known(known) = self else { return compile() };
        let mut kept = known.templates.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((.., template)) = kept.iter().find(|it| it.1 == dialect && it.0 == *wanted) {
            return Ok(template.clone());
        }
        let template = compile()?;
        kept.truncate(MAX_WISHES - 1);
        kept.push((wanted.clone(), dialect, template.clone()));
        Ok(template)
    }
}

#[cfg(feature = "_diesel")]
impl Detached {
    pub fn query(&self) -> Query<'static> {
        Query {
            request: Requested::Known(self.0.clone()),
            parameters: Parameters::of_values(self.1.clone()),
        }
    }
}

impl Query<'_> {
    /// The whole condition and that of each branch, in SQL that suits every database.
    pub(super) fn conditions(self) -> Result<(Condition, Vec<Condition>), SqlError> {
        static PLANS: Cache<Plan> = Cache::new();
        let plan = PLANS.get(self.request.into_request(), optimize_and_plan)?;
        let mut writer = Writer::portable(&self.parameters);
        let branches = plan.branches.iter().map(|branch| writer.condition(branch));
        let branches = branches.collect::<Result<_, _>>()?;
        Ok((writer.condition(&plan.whole)?, branches))
    }

    pub fn statement(self, dialect: Dialect) -> Result<Statement, SqlError> {
        let template = match self.request {
            Requested::Own(request) => template(*request, dialect),
            known => known.template(dialect),
        };
        template?.fill(&self.parameters)
    }

    /// The request, for later calls of the same shape.
    pub(super) fn share_request(&mut self) -> Arc<Known> {
        let known = match &self.request {
            Requested::Known(known) => known.clone(),
            Requested::Own(request) => {
                Arc::new(Known { request: Request::clone(request), templates: Mutex::default() })
            }
        };
        self.request = Requested::Known(known.clone());
        known
    }

    /// `None` if it has a condition of a custom logic, which needs the user.
    #[cfg(feature = "_diesel")]
    pub fn detach(&mut self) -> Option<Detached> {
        let values = self.parameters.only_values()?.to_vec();
        Some(Detached(self.share_request(), values))
    }

    /// The statement in each dialect that a connection may turn out to have. One without arrays is left out
    /// if the request needs them, so that another backend's feature does not cost PostgreSQL its own.
    pub fn statements(&self, dialects: &[Dialect]) -> Result<Vec<(Dialect, Statement)>, SqlError> {
        self.statements_for(&self.request.wanted, dialects)
    }

    pub(super) fn statements_for(
        &self,
        wanted: &Wanted,
        dialects: &[Dialect],
    ) -> Result<Vec<(Dialect, Statement)>, SqlError> {
        let has_postgres = dialects.contains(&Dialect::Postgres);
        let mut statements = Vec::new();
        for &dialect in dialects {
            match self.request.template_for(wanted, dialect) {
                Err(error) if has_postgres && error == SqlError::needs_postgres() => {}
                template => statements.push((dialect, template?.fill(&self.parameters)?)),
            }
        }
        Ok(statements)
    }

    /// The quoted name of the table, if the statement selects its columns by `*`.
    pub fn table_behind_star(&self, dialect: Dialect) -> Option<String> {
        let source = self.request.target.source().ok()?;
        self.request.wanted.selects_all().then(|| source.quoted(dialect))
    }
}

fn template(request: Request, dialect: Dialect) -> Result<Arc<Template>, SqlError> {
    static TEMPLATES: Cache<Template> = Cache::new();
    TEMPLATES.get(Request { dialect: Some(dialect), ..request }, |request| {
        let dialect =
            request.dialect.ok_or_else(|| SqlError::unsupported("text", "needs a dialect"))?;
        Template::new(&optimize_and_plan(request)?, dialect)
    })
}

fn optimize_and_plan(request: &Request) -> Result<Plan, SqlError> {
    let mut formulas = Formulas::from(&request.graph);
    let mut request = request.clone();
    let mut roots: Vec<_> = request.formulas_mut().map(|root| *root).collect();
    optimize(&mut formulas, &mut roots, request.switches.skipped_pass);
    request.formulas_mut().zip(roots).for_each(|(root, optimized)| *root = optimized);
    crate::sql::plan::plan(formulas, &request)
}
