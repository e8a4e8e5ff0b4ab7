//! Domain elements as Lua's values.

use std::sync::Arc;

use hashbrown::HashMap;
use mlua::{AnyUserData, Error, Lua, MetaMethod, RegistryKey, Result, UserData, UserDataMethods};

use certes_base::value::{Element, Number, Pool, Value};

/// Lua's numbers hold every integer up to this size.
const EXACT: u128 = 1 << 53;

/// A constructed element, or an integer that Lua's numbers would round.
struct Opaque(Arc<Pool>, Value);

/// The opaque values so far. Each is made once, so that equal elements are equal in Lua, and the same key of a table.
#[derive(Default)]
struct Interned(HashMap<Value, RegistryKey>);

impl UserData for Opaque {
    fn add_methods<M: UserDataMethods<Self>>(methods: &mut M) {
        methods
            .add_meta_method(MetaMethod::ToString, |_, Opaque(pool, value), ()| Ok(pool.display(*value).to_string()));
    }
}

pub fn to_lua(lua: &Lua, pool: &Arc<Pool>, value: Value) -> Result<mlua::Value> {
    match pool.get(value) {
        Element::Number(n) if n.as_integer().is_none_or(|n| n.unsigned_abs() <= EXACT) => lua.pack(n.to_f64()),
        Element::Infinity => lua.pack(f64::INFINITY),
        Element::NegInfinity => lua.pack(f64::NEG_INFINITY),
        Element::Text(text) => lua.pack(text),
        Element::Number(_) | Element::Compound(..) => {
            let mut interned = lua.remove_app_data::<Interned>().unwrap_or_default();
            if !interned.0.contains_key(&value) {
                interned.0.insert(value, lua.create_registry_value(Opaque(pool.clone(), value))?);
            }
            let found = lua.registry_value::<AnyUserData>(&interned.0[&value]);
            lua.set_app_data(interned);
            lua.pack(found?)
        }
    }
}

/// Returns the element for a value of Lua. A number becomes the shortest decimal that reads back as it.
pub fn from_lua(pool: &Pool, value: &mlua::Value) -> Result<Value> {
    let element = match value {
        mlua::Value::Integer(n) => Some(pool.integer(*n)),
        mlua::Value::Number(x) => Number::parse(&x.to_string()).and_then(|n| n.ok()).map(|n| pool.number(n)),
        mlua::Value::String(text) => text.to_str().ok().map(|text| pool.text(&text)),
        mlua::Value::UserData(data) => data.borrow::<Opaque>().ok().map(|opaque| opaque.1),
        _ => None,
    };
    let shown = || value.to_string().unwrap_or_default().lines().next().unwrap_or_default().to_owned();
    element.ok_or_else(|| Error::runtime(format!("`{}` is no domain element", shown())))
}
