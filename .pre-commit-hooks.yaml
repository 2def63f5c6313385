- id: treempc-check
  name: treempc check
  description: Check that XML files are well-formed or, with arguments, valid.
  entry: treempc check
  args: [--] # so that no file's name is taken for an option
  language: python
  # All that pre-commit tags as XML, and more, which `types: [xml]` would leave out.
  files: '(?i)\.(xml|xsd|xsl|xslt|svg|xhtml|rng|sch|wsdl|xpl|atom|rss|rdf|opml|gpx|kml|graphml|mathml|dita|ditamap|xlf|xliff|tmx|opf|ncx|xaml|resx|csproj|vbproj|vcxproj|fsproj|inx|lpi|mscx|pom|props|pyproj|slnx|targets|urdf|wixproj|wxi|wxl|wxs|xacro|xcscheme|xcworkspacedata|yin|zcml)$'
  require_serial: true # one process batches the files, and compiles a schema once
