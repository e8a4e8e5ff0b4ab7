pub fn write(_:&super::pddl::Problem,_:&super::ground::Ground)->String{String::new()}
