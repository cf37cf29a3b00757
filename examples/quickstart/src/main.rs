//! Who may do what to an article, and a guarded function let through and refused.

use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
    name: &'static str,
    user_permissions: Grants,
}

#[derive(Permissioned)]
#[permission(app = "blog", author)]
struct Project {
    author: i64,
}

#[derive(Permissioned)]
#[permission(app = "blog", author = "project__author", collaborators(change))]
struct Article {
    title: String,
    project: Project,
    collaborators: Vec<i64>,
}

#[permission_required("blog.change_article")]
fn retitle(user: &User, article: &mut Article, title: &str) -> Result<(), PermissionDenied> {
    title.clone_into(&mut article.title);
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    autodiscover()?;

    let john = User { id: 1, name: "john", user_permissions: Grants::from([Article::ADD]) };
    let alice = User { id: 2, name: "alice", user_permissions: Grants::new() };
    let bob = User { id: 3, name: "bob", user_permissions: Grants::new() };
    let mut article = Article {
        title: "First draft".into(),
        project: Project { author: john.id },
        collaborators: vec![alice.id],
    };

    println!("The article is in john's project, and alice collaborates on it.");
    println!("john was also granted {}.\n", Article::ADD);
    println!("{:8}{:8}{:8}delete", "", "add", "change");
    for user in [&john, &alice, &bob] {
        let [add, change, delete] = [
            user.has_perm(Article::ADD),
            user.has_perm_on(Article::CHANGE, &article),
            user.has_perm_on(Article::DELETE, &article),
        ]
        .map(|is_allowed| if is_allowed { "yes" } else { "no" });
        println!("{:8}{add:8}{change:8}{delete}", user.name);
    }

    println!();
    for (user, title) in [(&alice, "Second draft"), (&bob, "Vandalized")] {
        match retitle(user, &mut article, title) {
            Ok(()) => println!("{} retitles it to {:?}", user.name, article.title),
            Err(denied) => println!("{} is refused: {denied}", user.name),
        }
    }

    println!("\nWhy?\n{}", bob.explain_on(Article::CHANGE, &article));
    Ok(())
}
