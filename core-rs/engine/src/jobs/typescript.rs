use super::{Job, Table};
use crate::registry::HANDLE_DECLARATION;
use std::collections::BTreeMap;
use ts_rs::{Config, TS, TypeVisitor};

/// Collects the TypeScript declarations of every job's input and output.
#[derive(Default)]
pub struct Declarations {
    config: Config,
    types: BTreeMap<String, String>,
    jobs: Vec<String>,
}

impl Table for Declarations {
    fn add<J: Job>(&mut self, name: &'static str) {
        self.visit::<J>();
        self.visit::<J::Output>();
        let input = J::name(&self.config);
        let output = J::Output::name(&self.config);
        self.jobs.push(format!("  {name}: {{ input: {input}; output: {output} }};\n"));
    }
}

impl Declarations {
    /// The text of the declaration file.
    pub fn finish(self) -> String {
        let types: String = self.types.values().map(|declaration| format!("export {declaration}\n\n")).collect();
        format!("{HANDLE_DECLARATION}\n{types}export interface Jobs {{\n{}}}\n", self.jobs.concat())
    }
}

impl TypeVisitor for Declarations {
    fn visit<T: TS + 'static + ?Sized>(&mut self) {
        T::visit_generics(self);
        let is_ours = T::output_path().is_some();
        if !is_ours {
            return;
        }
        let name = T::ident(&self.config);
        let declaration = T::decl(&self.config);
        match self.types.insert(name.clone(), declaration.clone()) {
            None => T::visit_dependencies(self),
            Some(earlier) => assert_eq!(earlier, declaration, "two types are called {name}"),
        }
    }
}
