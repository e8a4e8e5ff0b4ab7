//! A text in SQL: its tokens, its syntax, and the places in it.

use std::sync::Arc;

use itertools::Itertools;
use sqlparser::ast::{self, Spanned};
use sqlparser::dialect::GenericDialect;
use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Location, Token, TokenWithSpan, Tokenizer};

use certes_base::{Diagnostic, FileId, Sources, Span};

/// A chain of operators makes a tree of its own depth, which the parser's crate walks by recursion.
const MOST_OPERATORS: usize = 1000;

#[derive(Clone)]
pub struct Text {
    file: FileId,
    text: Arc<String>,
    tokens: Arc<[TokenWithSpan]>,
}

impl Text {
    pub fn new(name: &str, text: &str, sources: &mut Sources) -> Result<Text, Diagnostic> {
        let text = Arc::new(text.to_owned());
        let whole = Text { file: sources.add(name, text.clone()), text, tokens: Arc::default() };
        let tokens = Tokenizer::new(&GenericDialect, &whole.text).tokenize_with_location();
        let mut tokens = tokens.map_err(|error| Diagnostic::error(error.message).at(whole.at(error.location), ""))?;
        tokens.retain(|token| !matches!(token.token, Token::Whitespace(_)));
        Ok(Text { tokens: tokens.into(), ..whole })
    }

    fn offset(&self, Location { line, column }: Location) -> usize {
        let start: usize = self.text.split_inclusive('\n').take(line as usize - 1).map(str::len).sum();
        let within = self.text[start..].char_indices().nth(column as usize - 1);
        within.map_or(self.text.len(), |(at, _)| start + at)
    }

    fn at(&self, location: Location) -> Span {
        let token = self.tokens.iter().find(|token| token.span.start == location);
        self.span(token.map_or(sqlparser::tokenizer::Span::new(location, location), |token| token.span))
    }

    pub fn whole(&self) -> Span {
        self.file.span(0, self.text.trim_end().len())
    }

    /// Converts a place of the parser's. Where that has none, it is the whole text.
    pub fn span(&self, span: sqlparser::tokenizer::Span) -> Span {
        if span.start.line == 0 { self.whole() } else { self.file.span(self.offset(span.start), self.offset(span.end)) }
    }

    pub fn of(&self, node: &impl Spanned) -> Span {
        self.span(node.span())
    }

    fn syntax_error(&self, error: ParserError) -> Diagnostic {
        let (ParserError::ParserError(message) | ParserError::TokenizerError(message)) = error else {
            return Diagnostic::error("this SQL nests too deeply").at(self.whole(), "name its parts with `WITH`");
        };
        let located = message.rsplit_once(" at Line: ").and_then(|(cause, place)| {
            let (line, column) = place.split_once(", Column: ")?;
            Some((cause, self.at(Location::new(line.parse().ok()?, column.parse().ok()?))))
        });
        let end = self.text.trim_end().len();
        let (cause, span) = located.unwrap_or((&message, self.file.span(end, end)));
        let cause = cause.replace("Expected: ", "expected ").replace("found: EOF", "found the end");
        Diagnostic::error(cause.replace("found: ", "found ")).at(span, "")
    }

    fn parser(&self, first: usize) -> Result<Parser<'static>, Diagnostic> {
        let is_operator = |token: &&TokenWithSpan| match &token.token {
            Token::Word(word) => word.keyword != Keyword::NoKeyword,
            Token::Number(..) | Token::SingleQuotedString(_) | Token::Comma | Token::Period => false,
            other => !matches!(other, Token::LParen | Token::RParen),
        };
        let statements = self.tokens.split(|token| token.token == Token::SemiColon);
        match statements.filter_map(|tokens| tokens.iter().filter(is_operator).nth(MOST_OPERATORS)).next() {
            Some(token) => {
                let error = Diagnostic::error(format!("this SQL has over {MOST_OPERATORS} operators and keywords"));
                Err(error.at(self.span(token.span), "put a long list in `IN (…)`, or in a table"))
            }
            None => Ok(Parser::new(&GenericDialect).with_tokens_with_locations(self.tokens[first..].to_vec())),
        }
    }

    pub fn statements(&self) -> Result<Vec<ast::Statement>, Diagnostic> {
        self.parser(0)?.parse_statements().map_err(|error| self.syntax_error(error))
    }

    pub fn query(&self) -> Result<ast::Query, Diagnostic> {
        match self.statements()?.into_iter().exactly_one() {
            Ok(ast::Statement::Query(query)) => Ok(*query),
            _ => Err(Diagnostic::error("expected one `SELECT` statement").at(self.whole(), "")),
        }
    }

    /// Parses `TABLE: CONDITION`.
    pub fn table_and_condition(&self) -> Result<(ast::Ident, ast::Expr), Diagnostic> {
        let parse = |mut parser: Parser<'_>| {
            let table = parser.parse_identifier()?;
            parser.expect_token(&Token::Colon)?;
            let condition = parser.parse_expr()?;
            parser.expect_token(&Token::EOF).map(|_| (table, condition))
        };
        parse(self.parser(0)?).map_err(|error| self.syntax_error(error).note("write it as `TABLE: CONDITION`"))
    }

    /// Parses `TABLE: A, B -> C, D`.
    pub fn dependency(&self) -> Result<(ast::Ident, [Vec<String>; 2]), Diagnostic> {
        let parse = |mut parser: Parser<'_>| {
            let table = parser.parse_identifier()?;
            let mut side = |before: Token| {
                parser.expect_token(&before)?;
                parser.parse_comma_separated(|parser| parser.parse_identifier().map(|name| name.value))
            };
            let sides = [side(Token::Colon)?, side(Token::Arrow)?];
            parser.expect_token(&Token::EOF).map(|_| (table, sides))
        };
        parse(self.parser(0)?).map_err(|error| self.syntax_error(error).note("write it as `TABLE: A, B -> C`"))
    }

    fn is(&self, position: usize, keyword: Keyword) -> bool {
        let token = self.tokens.get(position).map(|token| &token.token);
        matches!(token, Some(Token::Word(word)) if word.keyword == keyword)
    }

    /// Parses the condition after each `CHECK`, in a statement whose other parts may be in any dialect.
    pub fn checks(&self) -> impl Iterator<Item = Result<ast::Expr, Diagnostic>> {
        let starts = (0..self.tokens.len()).filter(|&position| self.is(position, Keyword::CHECK));
        starts.map(|start| self.parser(start + 2)?.parse_expr().map_err(|error| self.syntax_error(error)))
    }

    /// Returns whether it may read a column with this name.
    pub fn may_read(&self, column: &str) -> bool {
        let column = column.to_lowercase();
        self.tokens.iter().enumerate().skip(1).any(|(position, token)| match &token.token {
            Token::Word(word) => word.keyword == Keyword::NATURAL || word.value.to_lowercase() == column,
            Token::Mul => {
                let before = position - 1;
                let is_in_exists = position > 2 && self.is(position - 3, Keyword::EXISTS);
                let is_last = self
                    .tokens
                    .iter()
                    .all(|token| !matches!(&token.token, Token::Word(word) if SET_OPERATORS.contains(&word.keyword)));
                matches!(self.tokens[before].token, Token::Comma | Token::Period)
                    || [Keyword::DISTINCT, Keyword::ALL].iter().any(|&keyword| self.is(before, keyword))
                    || self.is(before, Keyword::SELECT) && !(is_in_exists && is_last)
            }
            _ => false,
        })
    }
}

const SET_OPERATORS: [Keyword; 3] = [Keyword::UNION, Keyword::EXCEPT, Keyword::INTERSECT];

/// Returns the error for a part of SQL that Certes does not have.
pub fn unsupported(what: impl std::fmt::Display, span: Span) -> Diagnostic {
    Diagnostic::error(format!("{what} is not supported")).at(span, "")
}

/// Returns the error for a query that is beyond a limit.
pub fn too_large(what: &str, span: Span) -> Diagnostic {
    Diagnostic::error(format!("this query has too many {what}")).at(span, "ask it in parts")
}
