//! Every assertion of django-permission2's tutorial, for each of its ways to declare the model.

use permission_core::prelude::*;

use crate::{User, granted, user};

#[derive(Permissioned)]
#[permission(app = "tutorial")]
struct Project {
    author: User,
    collaborators: Vec<User>,
}

macro_rules! tutorial {
    ($test:ident, $app:literal, [$($rule:tt)*], has_collaborators: $has_collaborators:expr) => {
        #[test]
        fn $test() {
            #[derive(Permissioned)]
            #[permission(app = $app, $($rule)*)]
            struct Article {
                author: User,
                collaborators: Vec<User>,
                project: Project,
            }

            let article = |author: &User, collaborators: Vec<User>| Article {
                author: author.clone(),
                collaborators: collaborators.clone(),
                project: Project { author: author.clone(), collaborators },
            };
            let [add, change, delete] =
                ["add", "change", "delete"].map(|action| format!("{}.{action}_article", $app));
            let (john, alice) = (granted(1, &add), user(2));
            let (johns, alices) = (article(&john, vec![alice.clone()]), article(&alice, vec![]));

            assert!(john.has_perm(&add));
            assert!(!alice.has_perm(&add));
            for perm in [&change, &delete] {
                assert!(!john.has_perm(perm));
                assert!(john.has_perm_on(perm, &johns));
                assert!(!john.has_perm_on(perm, &alices));
                assert!(!alice.has_perm(perm));
                assert!(alice.has_perm_on(perm, &alices));
            }
            assert_eq!(alice.has_perm_on(&change, &johns), $has_collaborators);
            assert!(!alice.has_perm_on(&delete, &johns));
        }
    };
}

tutorial!(author, "permission", [author], has_collaborators: false);
tutorial!(author_of_the_project, "permission2", [author = "project__author"], has_collaborators: false);
tutorial!(collaborators, "permission3", [author, collaborators(change)], has_collaborators: true);
tutorial!(
    collaborators_of_the_project,
    "permission4",
    [author = "project__author", collaborators(field = "project__collaborators", change)],
    has_collaborators: true
);

/// What the Python package gets wrong. The fourth fault is among the guards' tests.
mod faults {
    use permission_core::Reason;

    use super::*;
    use crate::reason;

    #[derive(Permissioned)]
    #[permission(app = "faults", author)]
    struct Project {
        id: i64,
        author: i64,
    }

    #[derive(Permissioned)]
    #[permission(app = "faults", author)]
    struct Article {
        id: i64,
        author: i64,
    }

    #[test]
    fn an_articles_permission_does_not_hold_on_a_project() {
        let own = Project { id: 1, author: 1 };
        assert_eq!(
            reason(user(1).require_perm_on("faults.change_article", &own)),
            Reason::WrongModel { expected: "Article", found: "Project" },
        );
    }

    #[test]
    fn no_answer_carries_over_to_an_object_with_the_same_id() {
        let john = user(1);
        assert!(!john.has_perm_on("faults.change_article", &Project { id: 1, author: 1 }));
        assert!(john.has_perm_on("faults.change_project", &Project { id: 1, author: 1 }));
        assert!(!john.has_perm_on("faults.change_article", &Article { id: 1, author: 2 }));
    }

    #[test]
    fn the_answer_follows_a_change_of_hands() {
        let (john, alice, mut article) = (user(1), user(2), Article { id: 1, author: 1 });
        assert!(john.has_perm_on("faults.change_article", &article));
        assert!(!alice.has_perm_on("faults.change_article", &article));
        article.author = 2;
        assert!(!john.has_perm_on("faults.change_article", &article));
        assert!(alice.has_perm_on("faults.change_article", &article));
    }
}
