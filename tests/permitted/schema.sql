-- The tables of this package's tests, and of the manual's examples of `permitted!`.
CREATE TABLE projects (id BIGINT NOT NULL PRIMARY KEY, owner_id BIGINT, name VARCHAR(50) NOT NULL);
CREATE TABLE articles (
    id BIGINT NOT NULL PRIMARY KEY, project_id BIGINT NOT NULL, title VARCHAR(50) NOT NULL, is_public BOOLEAN NOT NULL
);
CREATE TABLE bans (article_id BIGINT NOT NULL, user_id BIGINT NOT NULL);
CREATE TABLE folders (id BIGINT NOT NULL PRIMARY KEY, parent_id BIGINT, owner_id BIGINT);

INSERT INTO projects VALUES (1, 1, 'first'), (2, 2, 'second'), (3, NULL, 'orphan'), (4, 1, 'empty');
INSERT INTO articles VALUES
    (1, 1, 'a', TRUE), (2, 1, 'b', FALSE), (3, 1, 'c', FALSE), (4, 2, 'd', TRUE), (5, 2, 'e', FALSE), (6, 3, 'f', TRUE);
INSERT INTO bans VALUES (3, 1);
INSERT INTO folders VALUES (1, NULL, 1), (2, 1, NULL), (3, 2, NULL), (4, NULL, 2);
