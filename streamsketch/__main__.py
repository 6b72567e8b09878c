from streamsketch.cli.main import main

main()
