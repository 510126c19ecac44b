from braidql.cli import main

main()
