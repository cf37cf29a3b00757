//! `has`, `of` and `{% permission %}`.

use std::borrow::Cow;
use std::sync::{Arc, Mutex};

use minijinja::syntax::SyntaxConfig;
use minijinja::value::Serde;
use minijinja::{Environment, Error, Value, context};
use permission_core::minijinja::{
    Rewriter, add_template, install, model, models, set_loader, user,
};
use permission_core::prelude::*;
use serde::Serialize;

#[derive(Clone, Serialize, PermissionUser, Permissioned)]
#[permission(app = "auth", oneself)]
struct User {
    id: i64,
    is_staff: bool,
}

#[derive(Serialize, Permissioned)]
#[permission(app = "blog", author, staff(change), anyone(view))]
struct Article {
    title: &'static str,
    author: i64,
}

/// The manual asks for `add` under this label.
#[derive(Permissioned)]
#[permission(app = "blogs", name = "article", staff(add))]
struct Addable {}

const AUTHOR: Option<User> = Some(User { id: 1, is_staff: false });
const STRANGER: Option<User> = Some(User { id: 2, is_staff: false });
const STAFF: Option<User> = Some(User { id: 3, is_staff: true });

fn environment() -> Environment<'static> {
    let mut env = Environment::new();
    install(&mut env);
    env
}

fn render_in(
    mut env: Environment<'static>,
    asker: Option<User>,
    source: &str,
) -> Result<String, Error> {
    let article = |title, author| Article { title, author };
    add_template(&mut env, "page", source)?;
    env.get_template("page")?.render(context! {
        user => user(asker),
        object => model(article("first", 1)).with("parent", model(Arc::new(article("parent", 2)))),
        articles => models([article("first", 1), article("second", 2)]),
        nested => Serde(vec![vec![model(article("deep", 1))]]),
        people => models([AUTHOR, STRANGER].into_iter().flatten()),
        plain => Serde(article("plain", 1)),
        has => "blog.change_article",
        of => model(article("of", 1)),
    })
}

fn render(asker: Option<User>, source: &str) -> String {
    render_in(environment(), asker, source).unwrap()
}

#[test]
fn the_manuals_examples_render() {
    for source in [
        "{% if user has 'blogs.add_article' %}add\
         {% elif user has 'blog.change_article' of object %}change {{object.title}}{% endif %}",
        "{% permission user has 'blogs.add_article' %}add\
         {% elpermission user has 'blog.change_article' of object %}change {{object.title}}\
         {% else %}{% endpermission %}",
    ] {
        let pages = [STAFF, AUTHOR, STRANGER, None].map(|asker| render(asker, source));
        assert_eq!(pages, ["add", "change first", "", ""]);
    }
}

#[test]
fn the_operators_combine_with_the_rest_of_an_expression() {
    for (condition, holds) in [
        ("not user has 'blog.change_article'", true),
        ("not user has 'blog.change_article' of object", false),
        ("user has 'blog.add_article' or user has \"blog.delete_article\" of object", true),
        (
            "user has 'blog.view_article' and not(user has 'blog.change_article' of articles[1])",
            true,
        ),
        ("user has 'blog.' ~ 'change' ~ '_article' of articles|first and 1 < 2", true),
        ("user has 'blog.change_article' of object.parent", false),
        ("user has 'blog.change_article' of nested[0][0] == true", true),
        ("user has has of of", true),
        (
            "user\nhas\n'blog.change_article'\nof\n(object if user has 'blog.view_article' else none)",
            true,
        ),
        ("[user has 'blog.add_article', {'a': user has has of of}.a] == [false, true]", true),
        ("user has 'auth.change_user' of user and people[0] has has of object", true),
        ("people[1] has has of object", false),
        ("user has 'auth.change_user' of object", false),
        ("none has 'blog.view_article' of object", true),
        ("has_perm(user, has, object) and not has_perm(user, has)", true),
        ("has is not eq has[0]", true),
        ("user has has or 'a' in ['b'] or 'a' == 'b' or 'a' not in 'a'", false),
        ("user has (none or 'blog.view_article')", true),
    ] {
        let page =
            render(AUTHOR, &format!("{{%- if {condition} -%}} yes {{%- else %}}no{{% endif %}}"));
        assert_eq!(page == "yes", holds, "{condition}");
    }
}

#[test]
fn models_keep_their_fields_in_loops() {
    let source = "{% for it in articles %}{{ it.title }}{% if user has has of it %}*{% endif %} {% endfor %}\
        {{ user.id }} {{ object|list|sort|join(',') }}{% if not user %} anonymous{% endif %}";
    assert_eq!(render(AUTHOR, source), "first* second 1 author,parent,title");
    assert_eq!(render(None, source), "first second  author,parent,title anonymous");
}

#[test]
fn a_bad_operand_is_a_render_error_that_names_it_on_its_line() {
    for (condition, says) in [
        ("user has 'blog.change_article' of objcet", "`objcet` is undefined"),
        ("user has 'blog.change_article' of object['no\"pe']", "`object['no\"pe']` is undefined"),
        ("user has 'blog.change_article' of plain", "`plain` is not a model"),
        ("user has 'blog.change_article' of none", "`none` is not a model"),
        ("user has 'blog.chnage_article' of object", "did you mean \"blog.change_article\"?"),
        ("user has nothing", "must be a string, not undefined"),
        ("usr has 'blog.view_article'", "`usr` is undefined"),
        ("object has 'blog.view_article'", "`object` is not a user"),
        (
            "has_perm(user, 'blog.change_article', objcet)",
            "third argument of has_perm is undefined",
        ),
        (
            "has_perm(user, 'blog.change_article', none)",
            "third argument of has_perm is not a model",
        ),
        ("user has 'blog.delete_article' or 'blog.add_article'", "a string alone is always true"),
        ("(user has 'blog.view_article' and 'x' and 1)", "a string alone is always true"),
        ("has_perm(user)", "write has_perm(user, perm)"),
        ("user has 'blog.change_article' of", "syntax error"),
    ] {
        // Staff pass the check with no object, so a fallback to it would render.
        let source = format!(
            "{{% if user\nhas 'blog.view_article' %}}{{% endif %}}\n{{% if {condition} %}}{{% endif %}}"
        );
        let error = render_in(environment(), STAFF, &source).unwrap_err();
        assert!(error.to_string().contains(says), "{condition}: {error}");
        assert_eq!(error.line(), Some(3), "{condition}");
    }
}

#[test]
fn custom_delimiters_and_line_statements_are_rewritten() {
    let mut env = environment();
    let mut syntax = SyntaxConfig::builder();
    syntax.block_delimiters("<%", "%>").line_statement_prefix("#").line_comment_prefix("##");
    env.set_syntax(syntax.build().unwrap());
    let source = "<% if user has has of of %>a<% endif %>{% if user has has %} # if a has b\n\
        ## <% '\n  # permission user has has of of\nb\n# endpermission";
    assert_eq!(render_in(env, AUTHOR, source).unwrap(), "a{% if user has has %} # if a has b\nb\n");
}

#[test]
fn a_loaders_templates_are_rewritten_and_reloaded() {
    let source = Arc::new(Mutex::new("{% if user has 'blog.view_article' %}old{% endif %}"));
    let (mut env, shared) = (environment(), source.clone());
    env.set_auto_reload(true);
    set_loader(&mut env, move |name| Ok((name == "page").then(|| *shared.lock().unwrap())));
    let page =
        || env.get_template("page").unwrap().render(context! { user => Value::from(()) }).unwrap();
    assert_eq!(page(), "old");
    *source.lock().unwrap() = "{% if user has 'blog.view_article' %}new{% endif %}";
    assert_eq!(page(), "new");
    assert!(env.get_template("other").is_err());
}

#[test]
fn a_template_without_the_operators_is_left_byte_for_byte() {
    const OPERANDS: [&str; 16] = [
        "(4. is a has[0])",
        "(a is not b.c has[0])",
        "(7is has a)",
        "(0xafis has a)",
        "has",
        "of",
        "a.has",
        "has.of",
        "has(of)",
        "has[of]",
        "a|has",
        "'a has b of c'",
        "\"\\\" has %} of\"",
        "{'has': {'of': 1}}",
        "permission",
        "a is sameas has",
    ];
    const TEXT: [&str; 9] = [
        "user has 'a' of b\r\n",
        "{# {% if a has b %} #}",
        "{% raw %}{% permission a has b %}{% endraw %}",
        "{%- raw -%} {% if a has b of c %} ' {%+ endraw %}",
        "{{ '{% if a has b %}' }}",
        "{% set permission = has %}",
        "{% for has in of %}{% endfor %}",
        "é { % } ' \"",
        "\n",
    ];
    let env = Environment::new();
    let (rewriter, mut rng) = (Rewriter::new(&env), fastrand::Rng::with_seed(4));
    for _ in 0..3000 {
        let mut source = String::new();
        for _ in 0..rng.usize(1..6) {
            let [a, b] = [(); 2].map(|()| rng.choice(OPERANDS).unwrap());
            let joint = rng.choice(["and", "or not", "==", "in", "~", "if a else"]).unwrap();
            source += &match rng.u8(..4) {
                0 => format!("{{% if ({a} {joint} {b}) %}}{{% elif not {b} -%}}{{% endif %}}"),
                1 => format!("{{{{ {a} {joint} {b} }}}}"),
                _ => rng.choice(TEXT).unwrap().to_owned(),
            };
        }
        env.template_from_str(&source).unwrap_or_else(|error| panic!("{source}: {error}"));
        assert!(
            matches!(rewriter.rewrite(&source), Cow::Borrowed(same) if same == source),
            "{source}"
        );
        // The scanner is still in step after all of it.
        let extended = source.clone() + "{% endpermission %}";
        assert_eq!(rewriter.rewrite(&extended), source + "{% endif %}");
    }
}

#[test]
fn any_text_is_rewritten_without_a_panic_and_keeps_its_lines() {
    const PIECES: [&str; 22] = [
        "{%",
        "%}",
        "{{",
        "}}",
        "{#",
        " if ",
        " permission ",
        " has ",
        " of ",
        "a",
        "'",
        "\"",
        "\\",
        "(",
        ")",
        "\n",
        "é",
        " not ",
        ",",
        " raw ",
        "{% if a has ",
        "-",
    ];
    let (rewriter, mut rng) = (Rewriter::new(&Environment::new()), fastrand::Rng::with_seed(5));
    let random =
        (0..50_000).map(|_| (0..rng.usize(..16)).map(|_| rng.choice(PIECES).unwrap()).collect());
    let deep = format!("{{% if {}a{} %}}", "a has b of (".repeat(50_000), ")".repeat(50_000));
    for source in random.chain([deep]) {
        let rewritten = rewriter.rewrite(&source);
        assert_eq!(rewritten.lines().count(), source.lines().count(), "{source}");
        assert!(rewritten.len() <= 40 * source.len());
    }
}
