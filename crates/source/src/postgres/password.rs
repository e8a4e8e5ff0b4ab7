//! libpq's password file, whose lines are `host:port:database:user:password`.

use std::path::Path;

use certes_base::Diagnostic;

/// Returns the password on the first line that matches. The error is a warning that the file was not used.
pub fn look_up(path: &Path, wanted: [&str; 4]) -> Result<Option<String>, Diagnostic> {
    #[cfg(unix)]
    if path.metadata().is_ok_and(|metadata| std::os::unix::fs::MetadataExt::mode(&metadata) & 0o077 != 0) {
        let message = format!("the password file `{}` is not used, since others have access to it", path.display());
        return Err(Diagnostic::warning(message).note("give it the permissions 0600"));
    }
    let text = std::fs::read(path).unwrap_or_default();
    Ok(String::from_utf8_lossy(&text).lines().find_map(|line| password(line, wanted)))
}

fn password(line: &str, wanted: [&str; 4]) -> Option<String> {
    let mut fields = vec![String::new()];
    let mut characters = line.chars();
    while let Some(character) = characters.next() {
        match character {
            ':' => fields.push(String::new()),
            '\\' => fields.last_mut()?.push(characters.next().unwrap_or('\\')),
            _ => fields.last_mut()?.push(character),
        }
    }
    let matches = fields.iter().zip(wanted).all(|(field, wanted)| field == "*" || field == wanted);
    fields.into_iter().nth(wanted.len()).filter(|_| matches && !line.starts_with('#'))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_line_matches_by_field_and_has_escapes() {
        let password = |line| super::password(line, ["::1", "5432", "shop", "ann"]);
        assert_eq!(password(r"\:\:1:*:shop:ann:a\:b\\").as_deref(), Some(r"a:b\"));
        assert_eq!([password("*:*:*:bo:word"), password("*:*:*:ann")], [None, None]);
    }
}
