//! Running the stages after translation, once for each distinct request.

use std::cell::OnceCell;
use std::ops::Deref;
use std::rc::Rc;
use std::sync::Arc;

use sea_query::Condition;

use super::cache::Cache;
use crate::model::binding::Dialect;
use crate::sql::SqlError;
use crate::sql::formula::Formulas;
use crate::sql::optimize::optimize;
use crate::sql::parameters::Parameters;
use crate::sql::plan::tree::Plan;
use crate::sql::request::Request;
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
    Known(Rc<Known>),
}

pub(super) struct Known {
    request: Request,
    /// For each dialect.
    templates: [OnceCell<Arc<Template>>; 3],
}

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
        let compile = || template(Request::clone(self), dialect);
        let Self::Known(known) = self else { return compile() };
        let kept = &known.templates[dialect as usize];
        kept.get().cloned().map_or_else(|| compile().inspect(|it| _ = kept.set(it.clone())), Ok)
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
    pub(super) fn share_request(&mut self) -> Rc<Known> {
        let known = Rc::new(Known {
            request: Request::clone(&self.request),
            templates: Default::default(),
        });
        self.request = Requested::Known(known.clone());
        known
    }

    /// The statement in each dialect that a connection may turn out to have. One without arrays is left out
    /// if the request needs them, so that another backend's feature does not cost PostgreSQL its own.
    pub fn statements(&self, dialects: &[Dialect]) -> Result<Vec<(Dialect, Statement)>, SqlError> {
        let has_postgres = dialects.contains(&Dialect::Postgres);
        let mut statements = Vec::new();
        for &dialect in dialects {
            match self.request.template(dialect) {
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

pub(super) fn template(request: Request, dialect: Dialect) -> Result<Arc<Template>, SqlError> {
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
    #[cfg(feature = "_skip-passes")]
    optimize(&mut formulas, &mut roots, request.skipped_pass);
    #[cfg(not(feature = "_skip-passes"))]
    optimize(&mut formulas, &mut roots, None);
    request.formulas_mut().zip(roots).for_each(|(root, optimized)| *root = optimized);
    crate::sql::plan::plan(formulas, &request)
}
