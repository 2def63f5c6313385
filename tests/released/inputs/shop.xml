<?xml version="1.0" encoding="UTF-8"?>
<!-- The attribute gives a price, and the text says how many are in stock. -->
<shop price="0">
  <aisle name="Fruit &amp; nuts" price="0">
    <apple price="3">12</apple>
    <walnut price="8">40</walnut>
  </aisle>
  <aisle name="Bakery" price="0">
    <bread price="4">7</bread>
    <cake price="15">2</cake>
  </aisle>
</shop>
