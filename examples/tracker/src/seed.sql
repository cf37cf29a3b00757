INSERT INTO orgs VALUES (1, 'Acme'), (2, 'Globex');
INSERT INTO members VALUES (1, 1, 'admin'), (1, 2, 'member'), (1, 3, 'member'), (1, 4, 'admin'), (2, 7, 'admin');
INSERT INTO bans VALUES (1, 4);
INSERT INTO teams VALUES (1, NULL), (2, 1), (3, 2), (4, NULL), (5, NULL);
INSERT INTO seats VALUES (3, 2);
INSERT INTO projects VALUES (1, 1, 1, 'Rocket'), (2, 1, 4, 'Payroll'), (3, 2, 5, 'Doomsday');
INSERT INTO shares VALUES (1, 5, 32503680000), (1, 6, 1);
INSERT INTO issues (project_id, title) VALUES (1, 'It does not fly'), (2, 'Pay the coyote'), (3, 'Find a volcano');
