<?xml version="1.0"?>
<!DOCTYPE order [
  <!ELEMENT order (item+)>
  <!ELEMENT item (#PCDATA)>
  <!ATTLIST item count CDATA #REQUIRED>
]>
<order>
  <item count="3">apple</item>
  <item count="1">bread</item>
</order>
