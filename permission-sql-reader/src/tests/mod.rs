mod pages;
mod prefixes;
mod statements;
