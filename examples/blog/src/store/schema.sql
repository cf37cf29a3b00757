PRAGMA user_version = 1;

-- `grants` holds a JSON list of permission strings.
CREATE TABLE users (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL UNIQUE,
    password_hash TEXT NOT NULL,
    is_active BOOLEAN NOT NULL DEFAULT TRUE,
    is_staff BOOLEAN NOT NULL DEFAULT FALSE,
    grants TEXT NOT NULL DEFAULT '[]'
);

CREATE TABLE groups (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL UNIQUE,
    grants TEXT NOT NULL DEFAULT '[]'
);

CREATE TABLE memberships (
    user_id INTEGER NOT NULL REFERENCES users,
    group_id INTEGER NOT NULL REFERENCES groups,
    PRIMARY KEY (user_id, group_id)
);

CREATE TABLE projects (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL,
    author_id INTEGER NOT NULL REFERENCES users
);
CREATE INDEX projects_by_author ON projects (author_id);

CREATE TABLE articles (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    slug TEXT NOT NULL UNIQUE,
    title TEXT NOT NULL,
    body TEXT NOT NULL,
    date TEXT NOT NULL DEFAULT CURRENT_DATE,
    status TEXT NOT NULL CHECK (status IN ('draft', 'published')),
    is_locked BOOLEAN NOT NULL DEFAULT FALSE,
    project_id INTEGER NOT NULL REFERENCES projects
);
CREATE INDEX articles_by_project ON articles (project_id);

CREATE TABLE article_collaborators (
    article_id INTEGER NOT NULL REFERENCES articles ON DELETE CASCADE,
    user_id INTEGER NOT NULL REFERENCES users,
    PRIMARY KEY (user_id, article_id)
);
CREATE INDEX collaborators_by_article ON article_collaborators (article_id);
