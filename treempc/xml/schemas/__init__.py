"""XSD, RELAX NG and Schematron, delegated to lxml and, for XSD 1.1, to xmlschema.

validation               runs the schemas of a call, and those that a document's `hints` name
compiling, schematron    turn files into a `schema`, which `libxml2` or `xsd11` then runs
linking, rules           gather those files, for XSD or RELAX NG and for Schematron
trees                    gives lxml a document, and is its only door to other files
"""
