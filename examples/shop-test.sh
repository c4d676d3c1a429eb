#!/bin/sh
# Stands in for a test of the shop, and pretends that the shop has two bugs. Exit code 0 means that the test passed.
# Usage: shop-test.sh BROWSER OS PAYMENT CUSTOMER
if [ "$1" = Firefox ] && [ "$3" = PayPal ]; then
    echo "the payment window did not open"
    exit 1
fi
if [ "$2" = Linux ] && [ "$4" = guest ]; then
    echo "the basket is empty"
    exit 1
fi
