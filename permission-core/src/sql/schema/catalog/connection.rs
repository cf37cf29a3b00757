//! All that reading a catalog needs of a driver: rows of text.

use crate::model::binding::Bound;
use crate::sql::write::template::Statement;

pub trait Connection: Send {
    type Error: Send;

    /// The statement is not kept prepared.
    fn rows(
        &mut self,
        statement: Statement,
    ) -> impl Future<Output = Result<Vec<Row>, Self::Error>> + Send;
}

/// Each column's name and value. NULL is the empty text.
#[derive(Default)]
pub struct Row(Vec<(String, String)>);

impl Row {
    pub fn push(&mut self, name: &str, bytes: Option<&[u8]>) {
        let text = String::from_utf8_lossy(bytes.unwrap_or_default());
        self.0.push((name.to_owned(), text.into_owned()));
    }

    pub fn text(&self, index: usize) -> String {
        self.0.get(index).map(|(_, text)| text.clone()).unwrap_or_default()
    }

    pub(super) fn named(&self, wanted: &str) -> String {
        self.0.iter().position(|it| it.0 == wanted).map(|it| self.text(it)).unwrap_or_default()
    }

    pub(super) fn is_set(&self, index: usize) -> bool {
        self.0.get(index).is_some_and(|(_, text)| text == "1" || text == "true")
    }
}

/// A statement of ours, in which `$1` and `$2` stand for the values.
pub(super) fn with_values(sql: &str, values: [Option<&str>; 2]) -> Statement {
    let mut parts = sql.split('$');
    let mut statement = Statement::of_text(parts.next().unwrap_or_default());
    for part in parts {
        let value = values[usize::from(part.starts_with('2'))];
        statement.bind(Bound::Plain(value.map(str::to_owned).into()));
        statement.end.push_str(&part[1..]);
    }
    statement
}
