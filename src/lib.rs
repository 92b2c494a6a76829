//! A native-code compiler for small dynamic languages.
