PRAGMA foreign_keys = OFF;
CREATE TABLE "authors" (
  "id" TEXT NOT NULL,
  "full_name" TEXT NOT NULL,
  "_extra" JSON_TEXT,
  PRIMARY KEY ("id")
);
INSERT INTO "authors" VALUES ('a1', 'Zoë "O''Hara" 😀', '{"born":1929,"prizes":[{"name":"Hugo"}]}');
INSERT INTO "authors" VALUES ('a2', '', NULL);
CREATE TABLE "pictures" (
  "id" TEXT NOT NULL,
  "authorId" TEXT NOT NULL REFERENCES "authors" ("id") ON DELETE NO ACTION,
  PRIMARY KEY ("id")
);
INSERT INTO "pictures" VALUES ('019b76da-a800-7000-8000-000000000001', 'a1');
CREATE TABLE "books" (
  "id" INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
  "title" TEXT NOT NULL,
  "pages" INTEGER,
  "price" REAL,
  "available" BOOLEAN NOT NULL,
  "format" TEXT,
  "published" DATE_TEXT,
  "announced" DATETIME_TEXT,
  "returned" DATETIME_TEXT,
  "genres" JSON_TEXT,
  "loan" JSON_TEXT,
  "shelfMark" JSON_TEXT,
  "authorId" TEXT REFERENCES "authors" ("id") ON DELETE SET NULL
);
INSERT INTO "books" VALUES (1, '007', 9007199254740991, 0.30000000000000004, 0, 'audio', '2024-02-29', '2024-01-01T10:00:00+02:00', '1969-12-31T23:59:59.999Z', '["b","a","line\nbreak\\"]', '{"reader":"u1","due":"2030-06-01T12:00:00.000Z"}', '"7"', 'a1');
INSERT INTO "books" VALUES (5, 'Bare', NULL, NULL, 1, NULL, NULL, NULL, NULL, NULL, NULL, '7', NULL);
CREATE TABLE "tags" (
  "id" TEXT NOT NULL,
  "label" TEXT NOT NULL,
  PRIMARY KEY ("id")
);
INSERT INTO "tags" VALUES ('t1', 'classic');
INSERT INTO "tags" VALUES ('t2', 'Élan');
CREATE TABLE "book_tags" (
  "bookId" INTEGER NOT NULL REFERENCES "books" ("id") ON DELETE CASCADE,
  "tagId" TEXT NOT NULL REFERENCES "tags" ("id") ON DELETE CASCADE,
  PRIMARY KEY ("bookId", "tagId")
) WITHOUT ROWID;
INSERT INTO "book_tags" VALUES (1, 't1');
INSERT INTO "book_tags" VALUES (1, 't2');
CREATE UNIQUE INDEX "pictures_authorId_79bd0a88_key" ON "pictures" ("authorId");
CREATE UNIQUE INDEX "books_title_authorId_7003ca2f_key" ON "books" ("title", "authorId");
CREATE INDEX "books_published_d05c0b53_idx" ON "books" ("published", "id");
CREATE INDEX "books_authorId_c9bee581_idx" ON "books" ("authorId", "id");
CREATE UNIQUE INDEX "tags_label_60b1229e_key" ON "tags" ("label");
CREATE INDEX "book_tags_tagId_6e1fa93d_idx" ON "book_tags" ("tagId", "bookId");
