# utility.function=module:function, of seconds
name: function
