mod prefixes;
mod statements;
