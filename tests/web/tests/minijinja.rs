//! `has`, `of` and `{% permission %}`.

use std::borrow::Cow;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use minijinja::syntax::SyntaxConfig;
use minijinja::value::Serde;
use minijinja::{Environment, Error, TemplateSource, Value, context};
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
fn a_redacted_value_shows_what_the_user_may_read_and_answers_checks() {
    #[derive(Permissioned)]
    #[permission(app = "blog", author(view, change))]
    struct Invoice {
        author: i64,
        #[permission(read = view)]
        total: i64,
    }
    let page = "{{ it.total is defined }} {{ it|items|list }} {{ all[0]|list }} \
        {% if user has 'blog.change_invoice' of it %}True{% else %}False{% endif %}";
    for (asker, expected) in [
        (AUTHOR, "True [('author', 1), ('total', 70123)] ['author', 'total'] True"),
        (STRANGER, "False [('author', 1)] ['author'] False"),
    ] {
        let mut env = environment();
        add_template(&mut env, "page", page).unwrap();
        let invoice = || asker.redact(Invoice { author: 1, total: 70123 });
        let context = context! { it => model(invoice()), all => models([invoice()]), user => user(asker.clone()) };
        let may_read = expected.contains("70123");
        assert_eq!(format!("{context:?} {:?}", model(invoice())).contains("70123"), may_read);
        assert_eq!(env.get_template("page").unwrap().render(context).unwrap(), expected);
    }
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

/// `YES` and `NO` stand for permissions that the stranger has and lacks, `p` holds `NO`.
fn ask_as_stranger(condition: &str) -> Result<bool, Error> {
    let source = format!(
        "{{% set p = NO %}}{{% set flag = 'on' %}}\n{{% if {condition} %}}yes{{% endif %}}"
    );
    let source =
        source.replace("YES", "'blog.view_article'").replace("NO", "'blog.change_article'");
    Ok(render_in(environment(), STRANGER, &source)?.ends_with("yes"))
}

#[test]
fn a_condition_that_would_answer_another_question_says_how_to_write_it() {
    const TESTED: &str = "`a is not none and user has 'perm' of a`";
    const COMPARED: &str = "`a != b and user has 'perm' of a`";
    const EACH_PERMISSION: &str = "write `user has` before each permission";
    for (condition, says) in [
        ("user has NO of object is not none", TESTED),
        ("user has NO of object is defined", TESTED),
        ("(user has NO of object) is not none", TESTED),
        ("user has NO of object in articles", TESTED),
        ("user has NO of object not in articles", TESTED),
        ("user has NO of object < 1", TESTED),
        ("user has NO of object != none", COMPARED),
        ("user has NO of object != object.parent", COMPARED),
        ("'x' != user has NO", COMPARED),
        ("(user has NO) or NO", EACH_PERMISSION),
        ("user has NO or (NO)", EACH_PERMISSION),
        ("((user has NO)) or ((NO))", EACH_PERMISSION),
        ("NO or user has NO", EACH_PERMISSION),
        ("NO and user has YES", EACH_PERMISSION),
        ("user has YES and not NO", EACH_PERMISSION),
        ("user has NO or (false or NO)", EACH_PERMISSION),
        ("(user has NO if false else NO)", EACH_PERMISSION),
        ("user has NO or p", EACH_PERMISSION),
        ("p or user has NO", EACH_PERMISSION),
        ("p and user has YES", EACH_PERMISSION),
        ("(user has NO if false else p)", EACH_PERMISSION),
        ("user has NO or 'blog.' ~ 'add_article'", EACH_PERMISSION),
        ("user has NO or [NO]", EACH_PERMISSION),
        ("(user has NO, NO)", EACH_PERMISSION),
        ("user has (NO and YES)", EACH_PERMISSION),
        ("user has (YES or NO)", EACH_PERMISSION),
        ("user has (p and YES)", EACH_PERMISSION),
        ("user has NO of (object and articles[1])", "`of` takes one object"),
        ("user has NO of object or object.parent", "before each object"),
        ("user has YES of object and articles[0]", "before each object"),
        ("(people[0] and user) has YES", "`has` takes one user"),
    ] {
        let error = ask_as_stranger(condition).expect_err(condition);
        assert!(error.to_string().contains(says), "{condition}: {error}");
        assert_eq!(error.line(), Some(2), "{condition}");
    }
}

#[test]
fn an_operand_may_be_guarded_or_chosen() {
    for (condition, holds) in [
        ("p and user has p", false),
        ("p and user has p of object.parent", true),
        ("not p or user has p", false),
        ("not nothing or user has nothing", true),
        ("user has YES == true", true),
        ("user has NO == true", false),
        ("user has NO is false", true),
        ("user has NO != user has YES", true),
        ("user has (none or YES)", true),
        ("user has (p or YES)", false),
        ("user has (flag and YES or NO)", true),
        ("user has (false and YES or NO)", false),
        ("user has (YES if flag else NO)", true),
        ("user has NO of (object and object.parent)", true),
        ("user has NO of (none or object)", false),
        ("object and user has NO of object", false),
        ("object is not none and user has NO of object", false),
        ("user has YES of object and object.parent", true),
        ("user has NO or flag", true),
        ("user has NO or flag == 'off'", false),
    ] {
        assert_eq!(ask_as_stranger(condition).expect(condition), holds, "{condition}");
    }
}

#[test]
fn long_and_deep_conditions_are_rewritten_in_linear_time() {
    let rewriter = Rewriter::new(&Environment::new());
    for (before, after) in
        [("p and ", ""), ("not ", ""), ("(p and ", ")"), ("(", ") or 'a'"), ("a if b else ", "")]
    {
        let [before, after] = [before, after].map(|text| text.repeat(30_000));
        let source = format!("{{% if {before}u has q of o{after} %}}");
        let started = std::time::Instant::now();
        assert!(rewriter.rewrite(&source).len() <= 40 * source.len());
        assert!(started.elapsed().as_secs() < 30, "{}", &source[..30]);
    }
}

#[test]
fn a_failed_serialization_is_a_render_error() {
    #[derive(Serialize, PermissionUser, Permissioned)]
    #[permission(app = "broken", user = Broken)]
    struct Broken {
        id: i64,
        /// Only a struct or a map can be flattened.
        #[serde(flatten)]
        extra: i64,
    }

    let broken = || Broken { id: 1, extra: 2 };
    let plain = "{% if not it.is_hidden %}shown{% endif %}";
    let looped = "{% for one in it %}{% if not one.is_hidden %}shown{% endif %}{% endfor %}";
    let parent = model(Article { title: "", author: 1 }).with("child", model(broken()));
    for (source, it) in [
        (plain, Value::from(model(broken()))),
        (plain, model(broken()).with("more", 1).into()),
        (plain, Serde(model(broken())).into()),
        (plain, user(broken())),
        (looped, models([broken()])),
        (looped, Serde([model(broken())]).into()),
        ("{% if not it[0].is_hidden %}shown{% endif %}", models([broken()])),
        ("{% if not (it|first).is_hidden %}shown{% endif %}", models([broken()])),
        ("{{ it|rejectattr('is_hidden')|list|length }}", models([broken()])),
        ("{% if not it.child.is_hidden %}shown{% endif %}", parent.into()),
    ] {
        let error = environment().render_str(source, context! { it }).expect_err(source);
        assert!(format!("{error:#}").contains("can only flatten"), "{source}: {error:#}");
    }
}

#[test]
fn a_rewritten_template_is_loaded_again_only_when_it_is_out_of_date() {
    static LOADS: AtomicUsize = AtomicUsize::new(0);
    static VERSION: AtomicUsize = AtomicUsize::new(0);
    fn load() -> (usize, String) {
        LOADS.fetch_add(1, SeqCst);
        let version = VERSION.load(SeqCst);
        (version, format!("{{% if none has 'blog.view_article' %}}\0{version}{{% endif %}}"))
    }
    let loads_for_100 = |env: &Environment<'_>, page: &str| {
        for _ in 0..100 {
            assert_eq!(env.get_template("page").unwrap().render(()).unwrap(), page);
        }
        LOADS.swap(0, SeqCst)
    };

    let (mut unchecked, mut checked) = (environment(), environment());
    set_loader(&mut unchecked, |_| Ok(Some(load().1)));
    set_loader(&mut checked, |_| {
        let (version, source) = load();
        let is_current = move || VERSION.load(SeqCst) == version;
        Ok(Some(TemplateSource::new(source).with_uptodate_check(is_current)))
    });
    assert_eq!(loads_for_100(&unchecked, "\x000"), 1);
    assert_eq!(loads_for_100(&checked, "\x000"), 1);
    VERSION.store(1, SeqCst);
    assert_eq!(loads_for_100(&checked, "\x001"), 1);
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
