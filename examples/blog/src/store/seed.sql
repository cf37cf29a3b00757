-- The users are 1 author, 2 collaborator, 3 editor, 4 staff and 5 stranger.
UPDATE users SET grants = '["blog.add_project"]' WHERE name = 'author';
UPDATE users SET is_staff = TRUE WHERE name = 'staff';
INSERT INTO groups (name, grants) VALUES ('editors', '["blog.change_article","blog.view_article"]');
INSERT INTO memberships VALUES (3, 1);

INSERT INTO projects (name, author_id) VALUES ('Garden notes', 1), ('Kitchen notes', 1), ('Announcements', 4);

INSERT INTO articles (project_id, date, status, is_locked, slug, title, body) VALUES
(3, '2025-01-06', 'published', FALSE, 'welcome', 'Welcome',
 'Sign in as each of the five users, and watch the lists and the buttons change.'),
(2, '2025-02-11', 'published', FALSE, 'a-slow-loaf', 'A slow loaf',
 'Less yeast and a night in the cold give a loaf more flavour than any amount of kneading.'),
(1, '2025-03-02', 'published', FALSE, 'pruning-apples', 'Pruning apples',
 'Take out what is dead, then what crosses, and stop before a quarter of the tree is on the ground.'),
(2, '2025-03-20', 'published', FALSE, 'stock-from-scraps', 'Stock from scraps',
 'Keep peelings in the freezer until there is a potful. Leave out the cabbage.'),
(1, '2025-04-14', 'published', TRUE, 'the-planting-calendar', 'The planting calendar',
 'This article is locked. Until staff unlock it, not even its author may change or delete it.'),
(1, '2025-05-03', 'published', FALSE, 'tomatoes-from-seed', 'Tomatoes from seed',
 'Sow six weeks before the last frost, and bury the stems deep when you move them.'),
(1, '2025-05-28', 'draft', FALSE, 'a-pond-in-a-weekend', 'A pond in a weekend',
 'This draft is shared with the collaborator. To a stranger it does not exist.'),
(2, '2025-06-09', 'draft', FALSE, 'pickling-everything', 'Pickling everything',
 'This draft is shared with nobody. Only its author, editors and staff can see it.');

INSERT INTO article_collaborators VALUES (5, 2), (6, 2), (7, 2);
