//! Rules that all go through one foreign key, and through a recursion along a reverse relation.

use fastrand::Rng;
use permission_core::prelude::*;
use permission_core::sqlx::{Expr, ExprTrait, Fetch, Fetched, Order};
use permission_tests_sql::{Database, on_any, on_each_database};
use sqlx::FromRow;

use crate::{User, user};

on_each_database!(rows_and_pages_get_the_answers_of_the_policy, a_repeated_key_adds_no_refused_row);

#[derive(Permissioned)]
#[permission(app = "linked", user = User, table = "l_teams")]
#[permission(relation(subteams = Team, reverse = "parent_id"))]
#[permission(role(member, when(head == user.id || subteams.is(member))))]
struct Team {
    id: i64,
    head: i64,
}

#[derive(Permissioned)]
#[permission(app = "linked", user = User, table = "l_boards")]
#[permission(relation(owners = User, through = "l_owners", from = "from_id", to = "to_id"))]
struct Board {
    id: i64,
    #[permission(references = Team)]
    team_id: i64,
    #[permission(references = Team)]
    rival_id: Option<i64>,
    #[permission(through = "l_labels", from = "board_id", to = "label")]
    labels: Vec<String>,
}

#[derive(FromRow, Permissioned)]
#[permission(app = "linked", user = User, table = "l_cards", permissions(pin))]
#[permission(relation(watchers = User, through = "l_watchers", from = "from_id", to = "to_id"))]
#[permission(
    collaborators(field = "board__owners", view, delete),
    authenticated(view, change, when(board__team.is(member))),
    collaborators(field = "watchers", view, add),
    authenticated(pin, when(board__labels.any(|label| label == title))),
    deny(any, when(board__rival.is(member)))
)]
struct Card {
    id: i64,
    #[permission(references = Board)]
    board_id: Option<i64>,
    title: String,
}

/// Everything's id is its index.
struct Rows {
    /// The head and the parent, which may make a cycle.
    teams: Vec<(i64, usize)>,
    /// The owner, the team and the rival.
    boards: Vec<(i64, usize, Option<usize>)>,
    /// The board and the watcher.
    cards: Vec<(Option<usize>, i64)>,
}

impl Rows {
    /// User 1 owns most boards, and so has many cards.
    fn new(rng: &mut Rng, cards: usize) -> Self {
        let board = |rng: &mut Rng| {
            (
                Ord::max(rng.i64(-6..4), 1),
                rng.usize(..8),
                (rng.u8(..5) == 0).then(|| rng.usize(..8)),
            )
        };
        Self {
            teams: (0..8).map(|_| (rng.i64(1..8), rng.usize(..8))).collect(),
            boards: (0..12).map(|_| board(rng)).collect(),
            cards: (0..cards)
                .map(|_| (Some(rng.usize(..13)).filter(|it| *it < 12), rng.i64(1..9)))
                .collect(),
        }
    }

    fn is_member(&self, user: i64, team: usize) -> bool {
        let upward = |led| std::iter::successors(Some(led), |it: &usize| Some(self.teams[*it].1));
        (0..8).any(|led| self.teams[led].0 == user && upward(led).take(8).any(|it| it == team))
    }

    /// Whether the user may delete, change and add.
    fn may(&self, user: i64, card: usize) -> [bool; 3] {
        let (board, watcher) = self.cards[card];
        let ways = board.map(|it| self.boards[it]).map(|(owner, team, rival)| {
            let is_denied = rival.is_some_and(|rival| self.is_member(user, rival));
            (owner == user, self.is_member(user, team), is_denied)
        });
        let (owns, works, is_denied) = ways.unwrap_or_default();
        [owns, works, watcher == user].map(|is_granted| is_granted && !is_denied)
    }

    async fn store(&self, database: &mut Database) {
        fn values<T>(rows: &[T], row: impl Fn(&T) -> String) -> String {
            let each = rows.iter().enumerate().map(|(id, it)| format!("({id}, {})", row(it)));
            each.collect::<Vec<_>>().join(", ")
        }
        let or_null = |id: &Option<usize>| id.map_or("NULL".to_owned(), |id| id.to_string());
        for (table, columns, values) in [
            (
                "teams",
                "id BIGINT, head BIGINT, parent_id BIGINT",
                values(&self.teams, |it| format!("{}, {}", it.0, it.1)),
            ),
            (
                "boards",
                "id BIGINT, team_id BIGINT, rival_id BIGINT",
                values(&self.boards, |it| format!("{}, {}", it.1, or_null(&it.2))),
            ),
            (
                "cards",
                "id BIGINT, board_id BIGINT, title TEXT",
                values(&self.cards, |it| format!("{}, 'own'", or_null(&it.0))),
            ),
            ("labels", "board_id BIGINT, label TEXT", "(0, 'own')".to_owned()),
            ("owners", "from_id BIGINT, to_id BIGINT", values(&self.boards, |it| it.0.to_string())),
            (
                "watchers",
                "from_id BIGINT PRIMARY KEY, to_id BIGINT",
                values(&self.cards, |it| it.1.to_string()),
            ),
        ] {
            database
                .execute(&format!(
                    "CREATE TABLE IF NOT EXISTS l_{table} ({columns});
                 DELETE FROM l_{table}; INSERT INTO l_{table} VALUES {values}"
                ))
                .await;
            if let Database::Postgres(_) = database {
                database.execute(&format!("ANALYZE l_{table}")).await;
            }
        }
    }
}

fn answers(user: &User, card: &Fetched<Card>) -> (usize, [bool; 3]) {
    let may = [Card::DELETE, Card::CHANGE, Card::ADD].map(|perm| user.has_perm_on(perm, card));
    (card.id as usize, may)
}

async fn rows_and_pages_get_the_answers_of_the_policy(mut database: Database) {
    for (seed, cards) in [(0, 2000), (1, 40), (2, 40), (3, 40)] {
        let rows = Rows::new(&mut Rng::with_seed(seed), cards);
        rows.store(&mut database).await;
        for user in (1..5).map(user) {
            let all: Vec<_> = (0..cards).map(|card| (card, rows.may(user.id, card))).collect();
            on_any!(&mut database, |db, _builder| {
                for expected in &all[..10] {
                    let card = user.fetch(&mut *db, expected.0 as i64).await.unwrap().unwrap();
                    assert_eq!(answers(&user, &card), *expected, "seed {seed}, user {}", user.id);
                }
                for (perm, way) in
                    [(Card::VIEW, None), (Card::DELETE, Some(0)), (Card::CHANGE, Some(1))]
                {
                    let before = cards - user.id as usize;
                    let allowed = all[..before]
                        .iter()
                        .rev()
                        .filter(|(_, may)| way.map_or(may.contains(&true), |way: usize| may[way]));
                    let list = user.list(perm).filter(Expr::col("id").lt(before as i64));
                    let list = list.order_by("id", Order::Desc).limit(20).offset(1);
                    let page = list.fetch_all(&mut *db).await.unwrap();
                    assert_eq!(
                        page.iter().map(|card| answers(&user, card)).collect::<Vec<_>>(),
                        allowed.copied().skip(1).take(20).collect::<Vec<_>>(),
                        "seed {seed}, user {}, {perm}",
                        user.id
                    );
                }
            });
        }
    }
}

async fn a_repeated_key_adds_no_refused_row(mut database: Database) {
    let (teams, boards) = (vec![(9, 0)], vec![(1, 0, None), (2, 0, None)]);
    Rows { teams, boards, cards: vec![(Some(0), 9)] }.store(&mut database).await;
    let twins =
        "INSERT INTO l_cards VALUES (0, 1, 'foreign'), (0, NULL, 'foreign'), (0, 0, 'left out')";
    database.execute(twins).await;
    let user = user(1);
    for perm in [Card::VIEW, Card::DELETE] {
        let list = user.list(perm).filter(Expr::col("title").ne("left out")).limit(5);
        let page = on_any!(&mut database, |db, _builder| list.fetch_all(db).await.unwrap());
        assert_eq!(page.iter().map(|card| &card.title).collect::<Vec<_>>(), ["own"]);
    }
    // This rule reads more of the row than its foreign key.
    let list = user.list(Card::PIN).limit(5);
    let page = on_any!(&mut database, |db, _builder| list.fetch_all(db).await.unwrap());
    assert_eq!(page.iter().map(|card| &card.title).collect::<Vec<_>>(), ["own"]);
}
